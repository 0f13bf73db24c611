"""Changing which nodes a network has: the bases of --base, and the nodes that --without leaves out."""

from collections.abc import Collection, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from instances.errors import InputError, listing, quote, unknown
from instances.formats import sites
from instances.formats.documents import identifier
from instances.formats.sites import POSITION_FIELDS, Site, Survey


class Base(NamedTuple):
    """A base station as the option `base` gives it. It has an id, a position, or both."""

    id: str | None
    position: Sequence[Any] | None


def parse_bases(given: Any) -> list[Base]:
    """Return the bases in the option `base`.

    That is a position, an id, a mapping from ids to positions or None, or a list of any of these.
    """
    if given is None:
        return []
    is_list = (
        isinstance(given, list | tuple) and given and all(isinstance(e, str | list | tuple | Mapping) for e in given)
    )
    bases = []
    for entry in given if is_list else [given]:
        if isinstance(entry, Mapping):
            bases += [Base(identifier("a base's id", name), _position(at, True)) for name, at in entry.items()]
        elif isinstance(entry, str) and "," not in entry:
            bases.append(Base(identifier("a base's id", entry), None))
        else:
            bases.append(Base(None, _position(entry, False)))
    names = [base.id for base in bases if base.id]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"--base names {quote(repeated[0])} twice")
    return bases


def _position(given: Any, is_optional: bool) -> Sequence[Any] | None:
    if given is None and is_optional:
        return None
    if not isinstance(given, list | tuple) or len(given) not in (2, 3):
        raise InputError(f"--base must be X,Y or LAT,LON with an optional Z, an ID, or ID=X,Y, not {quote(given)}")
    return given


def parse_ids(given: Any) -> list[str]:
    """Return the ids in the option `without`: a list of them, or text in which commas separate them."""
    if given is None:
        return []
    if isinstance(given, str):
        given = [name for name in given.split(",") if name.strip()]
    listed = given if isinstance(given, list | tuple | set | frozenset) else [given]
    return list(dict.fromkeys(identifier("an id in --without", name) for name in listed))


def place_bases(survey: Survey, given: Sequence[Base], has_links: bool) -> None:
    """Add the bases `given` to the file's own, and give all of them ids if the network needs that.

    A position is used if the file has no base, or has that base without a position. An id alone is that of one of the
    file's bases or sensors, or names the file's only base, or else is a base that only measured links can reach.
    """
    bases = [*survey.bases, *filter(None, [survey.base])]
    adds_an_id = any(base.id and not (bases and base.position) for base in given)
    are_named = bool(survey.bases) or has_links or adds_an_id
    axes = ("lat", "lon", "z") if "lat" in survey.sensors[0].fields else ("x", "y", "z")
    unplaced = {base.fields.get("id"): i for i, base in enumerate(bases) if not base.fields.keys() - {"id"}}
    added, is_unused = [], False
    for name, position in (base for base in given if base.position):
        site = Site("--base", dict(zip(axes, position or (), strict=False)) | ({"id": name} if name else {}))
        if name in unplaced:
            bases[unplaced.pop(name)] = site
        elif bases:
            is_unused = True
        else:
            added.append(site)
    survey.notes += ["--base is not used, as the file has a base"] * is_unused
    for name in (base.id for base in given if base.id and not base.position):
        added += _by_id(survey, bases, name, has_links)
    bases += added
    if are_named or len(bases) > 1:
        survey.base = None
        survey.bases = _with_ids(bases, sites.ids(survey.sensors, "s"))
        names = [str(base.fields["id"]) for base in survey.bases]
        survey.notes += [f"base{'s' * (len(names) > 1)} {listing(names)}"] if names else []
    elif bases:
        survey.base = bases[0]


def _by_id(survey: Survey, of_file: list[Site], name: str, has_links: bool) -> list[Site]:
    """Return the base to add for an id without a position, or nothing if it is among the bases `of_file`."""
    if any(str(base.fields.get("id")) == name for base in of_file):
        return []
    if name in sites.ids(survey.sensors, "s"):
        [(place, fields)] = _remove_sensors(survey, [name])
        survey.notes.append(f"{name} is a base, and no sensor")
        return [Site(place, {key: fields[key] for key in ("id", *POSITION_FIELDS) if key in fields})]
    if len(of_file) == 1 and "id" not in of_file[0].fields:
        of_file[0] = Site(of_file[0].place, {**of_file[0].fields, "id": name})
        return []
    if not has_links:
        raise InputError(
            f"--base {name}: no node has that id, and without --links a base needs a position; "
            "give --base X,Y or --base ID=X,Y, with LAT,LON on the Earth"
        )
    return [Site("--base", {"id": name})]


def _with_ids(bases: Sequence[Site], sensor_ids: Sequence[str]) -> list[Site]:
    """A base without an id is called "base" if it is the only one, and else gets the first free of base1, base2, ..."""
    taken = {*sensor_ids, *(str(base.fields["id"]) for base in bases if "id" in base.fields)}
    names = (f"base{number or ''}" for number in count(0 if len(bases) == 1 else 1))
    free = (name for name in names if name not in taken)
    return [base if "id" in base.fields else Site(base.place, {**base.fields, "id": next(free)}) for base in bases]


def leave_out(survey: Survey, names: Sequence[str], may_be_gone: Collection[str]) -> None:
    """Remove the sensors and bases `names`, with their links. The targets stay.

    Raises InputError for an id that no node has, unless it is among `may_be_gone`.
    """
    if not names:
        return
    base_ids = sites.ids(survey.bases, "base")
    known = dict.fromkeys([*sites.ids(survey.sensors, "s"), *base_ids])
    for name in names:
        if name not in known and name not in may_be_gone:
            raise InputError(f"--without: {unknown('sensor', name, known)}")
    gone = set(names)
    _remove_sensors(survey, gone)
    survey.bases = [base for base, name in zip(survey.bases, base_ids, strict=True) if name not in gone]
    if base_ids and not survey.bases:
        raise InputError("--without leaves no base")
    notes = [f"without {listing(present)}"] if (present := [name for name in names if name in known]) else []
    if survey.links is not None:
        kept = [link for link in survey.links if not _touches(link.ends, gone)]
        notes += [f"left out their links ({len(survey.links) - len(kept)})"] * (len(kept) < len(survey.links))
        survey.links = kept
    survey.notes += notes


def _touches(ends: Any, names: Collection[str]) -> bool:
    return isinstance(ends, list | tuple) and any(str(end).strip() in names for end in ends)


def _remove_sensors(survey: Survey, names: Collection[str]) -> list[Site]:
    """Return the sensors `names`, and keep the others. Those that are numbered keep their numbers."""
    named = [
        Site(place, {**fields, "id": name})
        for (place, fields), name in zip(survey.sensors, sites.ids(survey.sensors, "s"), strict=True)
    ]
    survey.sensors = [site for site in named if site.fields["id"] not in names]
    if not survey.sensors:
        raise InputError("no sensors are left")
    return [site for site in named if site.fields["id"] in names]
