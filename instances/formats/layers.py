"""Files of several parts, be they sheets, layers or keys: which holds the sensors, the targets and the base."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from instances.errors import InputError, listing, located, quote
from instances.formats import roles
from instances.formats.headings import Naming
from instances.formats.sites import Site, Survey, as_target


class Part(NamedTuple):
    name: str
    placed: bool  # whether it is seen to hold positions
    survey: Callable[[Naming], Survey]


def survey(parts: Sequence[Part], naming: Naming, noun: str, lenient: bool = False) -> Survey:
    """Unless `lenient`, positions that might be the missing targets are refused, rather than noted."""
    role = {part.name: roles.role_of(part.name, naming.layers) for part in parts}
    main = _main(parts, role, naming, noun)
    result = _read(main, naming, noun, len(parts) > 1)
    result.notes[:0] = [f"{noun} {quote(main.name)}"] * bool(main.name)
    rest = [part for part in parts if part is not main]
    if result.sensors:
        naming = naming._replace(geographic="lat" in result.sensors[0].fields)
    for wanted in naming.wanted[1:]:
        is_found = result.targets is not None if wanted == "targets" else bool(result.base or result.bases)
        if is_found:
            continue
        fitting = [p for p in rest if role[p.name] == wanted and (p.placed or _is_surely(p.name, wanted, naming))]
        if len(fitting) > 1:
            raise _both(fitting, wanted, noun)
        for part in fitting:
            other = _read(part, naming._replace(columns=None) if part.placed else naming, noun, True)
            sites = [Site(f"{part.name}, {place}", own) for place, own in other.targets or other.sensors]
            if wanted == "targets":
                result.targets = [Site(place, as_target(own)) for place, own in sites]
            else:
                result.set_bases(_apart_from(result.sensors, sites))
            result.absorb(other)
            result.notes.append(f"{wanted} from the {noun} {quote(part.name)} ({'; '.join(other.notes)})")
            rest.remove(part)
    result.layers = {*result.layers, *role}
    doubtful = [part.name for part in rest if part.placed and not role[part.name]]
    if doubtful and "targets" in naming.wanted[1:] and result.targets is None and "targets" not in naming.layers:
        fault = f"the {noun} {quote(doubtful[0])} holds positions too"
        hint = f"if they are the targets, give --layer targets={quote(doubtful[0])}"
        if not lenient and "sensors" not in naming.layers:
            raise InputError(f"{fault}; {hint}, and if not, --layer targets=-")
        result.notes.append(f"{fault} ({hint})")
    if rest:
        result.notes.append(f"ignored the {noun}{'s' * (len(rest) > 1)} {listing([quote(p.name) for p in rest])}")
    return result


def _apart_from(sensors: Sequence[Site], bases: Sequence[Site]) -> Sequence[Site]:
    """The bases of another layer, without their ids if sensors have those too, as when each layer counts from 1."""
    taken = {sensor.fields.get("id") for sensor in sensors if isinstance(sensor.fields.get("id"), str)}
    if not any(base.fields.get("id") in taken for base in bases):
        return bases
    return [Site(place, {key: value for key, value in own.items() if key != "id"}) for place, own in bases]


def _is_surely(name: str, role: str, naming: Naming) -> bool:
    """Whether a part must be read although no positions show in it, so that it fails aloud."""
    return role in naming.layers or (role == "targets" and roles.role_of(name, {}, loose=False) == role)


def _main(parts: Sequence[Part], role: dict[str, str | None], naming: Naming, noun: str) -> Part:
    needed, placed = naming.wanted[0], [part for part in parts if part.placed]
    named = [part for part in parts if role[part.name] == needed]
    unnamed = [part for part in parts if not role[part.name]]
    preferences = (
        named if needed in naming.layers else [],
        [part for part in placed if part.name.strip().lower() == needed],
        [part for part in named if part.placed],
        named if needed == "targets" else [],
        [part for part in unnamed if part.placed],
        named,
        # The sensors' headings may be unknown, and the targets must not then stand in for them.
        unnamed if needed != "targets" and any(_is_surely(part.name, "targets", naming) for part in placed) else [],
        placed,
        parts,
    )
    choices = next(filter(None, preferences))
    if len(choices) > 1:
        raise _both(choices, needed, noun)
    return choices[0]


def _both(parts: Sequence[Part], role: str, noun: str) -> InputError:
    first, second = (quote(part.name) for part in parts[:2])
    return InputError(f"the {noun}s {first} and {second} may both be the {role}; choose, as in --layer {role}={first}")


def _read(part: Part, naming: Naming, noun: str, named: bool) -> Survey:
    if not named:
        return part.survey(naming)
    with located(f"{noun} {quote(part.name)}"):
        return part.survey(naming)
