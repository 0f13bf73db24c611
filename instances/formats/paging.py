"""Noticing that a JSON download holds only one page of a server's entries."""

from typing import Any

from instances.errors import InputError, counted

_MATCHED = ("numberMatched", "totalFeatures")  # of OGC API Features and WFS, and of GeoServer
# Other servers use these keys for the number of all entries, or for a link to the next page. Anyone else may use them
# for something different, so they only earn a note.
_TOTALS = ("total", "total_count", "totalCount", "nhits", "count", "@odata.count", "@iot.count")
_NEXT_PAGES = ("next", "@odata.nextLink", "@iot.nextLink")
_REMEDY = "download all pages and join them, or remove that key to use this part alone"


def check(document: Any, count: int) -> list[str]:
    """Refuse a document that says that its `count` entries are not all. Return a note if it only suggests so."""
    if not isinstance(document, dict):
        return []
    inner = [document.get(key) for key in ("properties", "metadata", "meta", "result")]
    keys = {key: value for part in (*inner, document) if isinstance(part, dict) for key, value in part.items()}
    if keys.get("exceededTransferLimit") in (True, "true"):
        raise InputError(f"exceededTransferLimit is true, so the server sent only {count} of its features; {_REMEDY}")
    totals = {key: int(text) for key in (*_MATCHED, *_TOTALS) if _is_count(text := str(keys.get(key)))}
    for key, total in totals.items():
        if total > count and key in _MATCHED:
            features = counted(count, "feature")
            raise InputError(f"{key} is {total}, but the file holds only {features} (numberReturned); {_REMEDY}")
        if total > count:
            entries = counted(count, "entry", "entries")
            return [f"{key} is {total}, so the file's {entries} may be only one page of a download"]
    links = keys["links"] if isinstance(keys.get("links"), list) else []
    has_next = any(isinstance(link, dict) and link.get("rel") == "next" for link in links)
    has_next |= any(isinstance(keys.get(key), str) and keys[key] for key in _NEXT_PAGES)
    return ["it links to a next page, so it may be only a part of a download"] if has_next and not totals else []


def _is_count(text: str) -> bool:
    return text.isdecimal() and len(text) < 20
