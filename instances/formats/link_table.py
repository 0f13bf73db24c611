"""The file of --links: a table with the ids of two nodes in each row."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import Any

from instances.errors import InputError, counted, listing, located, quote
from instances.formats import roles
from instances.formats.documents import identifier
from instances.formats.headings import key_of, text_of
from instances.formats.routes import Link
from instances.formats.sheet_cells import Row
from instances.formats.table import HEADER_ROWS

_END = re.compile(  # the heading of either end of a link
    r"(node|sensor|mote|device)?(from|to|source|target|src|dst|dest|destination|sender|receiver|tx|rx|parent|child)"
    r"(node|sensor|mote|device)?(id)?|(node|sensor|mote|device|id|end)(id)?[12ab]"
)
_COUNTERS = ("tx", "rx")  # beside two other headings of ends, these columns count packets
_NAME = re.compile(r"link|edge", re.IGNORECASE)  # of the sheet or key that holds the links
_GATEWAY = re.compile(r"(gw|gtw|root|coordinator)[\W\d_]*", re.IGNORECASE)  # `roles` knows the longer words
_REMEDY = "keep only the two columns of ids"


def read(tables: Mapping[str, Sequence[Row]], nodes: Collection[str]) -> tuple[list[Link], list[str]]:
    """Return the links in a file's `tables`, and notes. The ids `nodes` tell a header from a link."""
    names = [name for name in tables if _NAME.search(name)] or list(tables)
    if len(names) != 1:
        raise InputError(f"it must hold one table of links, or one called 'links', but has {listing(names) or 'none'}")
    rows = [row for row in tables[names[0]] if _has_content(row, nodes)]
    start, (first, second), notes = _layout(rows[:HEADER_ROWS], nodes)
    links = []
    for place, cells in islice(rows, start, None):
        ends = [text_of(cells[i]) if i < len(cells) else "" for i in (first, second)]
        if not any(ends):  # a row of units
            continue
        if not all(ends):
            raise InputError(f"{place}: a link needs two ids, not {quote(list(cells))}")
        with located(place):
            links.append(Link(place, [end if end in nodes else identifier("an id", end) for end in ends]))
    if not links:
        raise InputError("it holds no links")
    if any(len(cells) > 2 for _, cells in rows[start : start + 1]):
        notes.append("its other columns are ignored, so every row counts")
    return links, notes


def _has_content(row: Row, nodes: Collection[str]) -> bool:
    first = next(filter(None, map(text_of, row.cells)), "")
    return bool(first) and (first in nodes or not re.match(r"#(?!\d+$|N/A|[A-Z/0]+[!?])", first))


def _layout(head: Sequence[Row], nodes: Collection[str]) -> tuple[int, tuple[int, int], list[str]]:
    """The index of the first link among the rows `head`, the columns of its two ends, and a note of the header.

    The ends are in the first two columns, unless a header names two others. Raises InputError for a header which
    shows that they are not in the first two, and does not say where they are.
    """
    shapes = set(map(_shape, islice(nodes, 1000)))
    pairs = [set(map(text_of, cells[:2])) - {""} for _, cells in head]
    uses = Counter(text for pair in pairs if len(pair) == 2 for text in pair)
    for at, (place, cells) in enumerate(head):
        texts = [text_of(cell) for cell in cells]
        ends = [i for i, text in enumerate(texts) if text not in nodes and _END.fullmatch(key_of(text))]
        if len(others := [i for i in ends if key_of(texts[i]) not in _COUNTERS]) >= 2:
            ends = others
        if len(ends) > 2 and ends[:2] != [0, 1]:
            raise InputError(f"{place}: {listing([quote(texts[i]) for i in ends])} may all be ends of links; {_REMEDY}")
        if len(ends) >= 2:
            return at + 1, (ends[0], ends[1]), [f"between {quote(texts[ends[0]])} and {quote(texts[ends[1]])}"]
        is_title = sum(map(bool, texts)) < 2
        has_id = any(text in nodes or _shape(text) in shapes or uses[text] > 1 for text in texts[:2])
        if has_id and not is_title and not ends:
            if at and texts[0] and _heads_row_numbers(head[at - 1]):
                raise InputError(
                    f"{head[at - 1].place}: the first column has no heading, and may count rows; {_REMEDY}"
                )
            return at, (0, 1), [f"data from {place}"] * bool(at)
    return min(len(head), 1), (0, 1), []


def _heads_row_numbers(header: Row) -> bool:
    """Whether it is like ",a,b", as pandas and R write a header above their row numbers."""
    return [bool(text_of(cell)) for cell in header.cells[:3]] == [False, True, True]


def fit(rows: Sequence[Row], nodes: Collection[str]) -> int:
    """How many cells of `rows` are the id of a node, in rows that are wide enough for a link."""
    return sum(text_of(cell) in nodes for _, cells in rows if len(cells) > 1 for cell in cells)


def among(
    links: Sequence[Link], sensors: Collection[str], bases: Collection[str], retired: Collection[str]
) -> tuple[list[Link], list[str]]:
    """Return the links whose two ends are in the network or are `retired`, and a note of the others.

    A table of links may be older than the list of sensors, and name sensors that have been removed since. Such an id
    is numbered like the sensors' ids or, where sensors have names, is in several links. Raises InputError for any
    other id, since a typing error or an undeclared base would cut routes.
    """
    known = {*sensors, *bases, *retired}
    uses = Counter(end for link in links for end in link.ends)
    strangers = [name for name in uses if name not in known]
    if not strangers:
        return list(links), []
    spellings = {_spelling(name): name for name in (*sensors, *bases)}
    sensor_shapes, base_shapes = set(map(_shape, sensors)), set(map(_shape, bases))
    have_names = not sensor_shapes.isdisjoint(sensors)  # only an id without a number is its own shape
    reaches_base = any(name in uses for name in bases)
    for name in strangers:
        looks_like_sensor = _shape(name) in sensor_shapes and name != _shape(name)
        looks_like_base = _GATEWAY.fullmatch(name) or roles.role_of(name, {}) == "base" or _shape(name) in base_shapes
        if _spelling(name) in spellings:
            remedy = f"did you mean {quote(spellings[_spelling(name)])}?"
        elif 2 * len(strangers) > len(uses):
            remedy = f"most of its ids are unknown, and the sensors' are {listing(list(islice(sensors, 3)))} and so on"
            remedy += " (see --column id=HEADING)"
        elif reaches_base and (looks_like_sensor or (have_names and uses[name] > 1 and not looks_like_base)):
            continue
        else:
            remedy = f"give --base {name} if it is a base, or --without {name} if it is gone"
            others = [other for other in strangers if other != name]
            remedy += f" (also unknown: {listing(others)})" if others else ""
        place = next(link.place for link in links if name in link.ends)
        raise InputError(f"{place}: {quote(name)} is neither a sensor nor a base; {remedy}")
    kept = [link for link in links if known.issuperset(link.ends)]
    dropped = counted(len(links) - len(kept), "link")
    return kept, [f"left out {dropped} of nodes that the network lacks: {listing(strangers)} (a base needs --base ID)"]


def _shape(name: str) -> str:
    """What the ids of one series have in common: the id with a placeholder for each number, decimal or hexadecimal."""
    return re.sub(r"[0-9a-fA-F]{8,}|[0-9]+", "\0", name)


def _spelling(name: str) -> tuple[Any, ...]:
    """An id without its case, its punctuation, its leading zeros, and the ".0" of a number that became a float."""
    words = re.findall(r"[0-9]+|[^\W\d_]+", name.casefold().removesuffix(".0"))
    return tuple(word.lstrip("0") for word in words) or (name,)
