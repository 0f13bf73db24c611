"""Telling sensors, targets and the base apart, by the name of a layer or by the cells of a column."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from instances.errors import InputError, listing, quote
from instances.formats.headings import NONE, key_of

ROLES = ("sensors", "targets", "base", "area")
HEADINGS = re.compile(r"(node|point|site|object|entity|feature)?(role|type?|kind|class|category|group|layer|folder)")
_SENSOR = re.compile(r"sensor(s|en|es|e|i)?|capteurs?")
_DEVICE = re.compile(r"(node|mote|camera|station|device)s?")
_TARGET = re.compile(r"(target|poi|cible|objetivo)s?|ziele?|points?ofinterest")
_PLACE = re.compile(r"(demand|interest)?points?|demands?")  # targets only beside something called sensors
_BASE = re.compile(r"(base|basis|sink|gateway)(station|node)?s?|bs")
_LETTERS = {"s": "sensors", "t": "targets", "b": "base", "bs": "base"}


def is_meant(name: str, names: str) -> bool:
    """Whether `name` is `names`, or one of those that commas separate there."""
    return names != NONE and name.strip().casefold() in [each.strip().casefold() for each in (names, *names.split(","))]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).lower())


def says_sensor(name: str) -> bool:
    return _SENSOR.fullmatch("".join(_words(name))) is not None


def role_of(name: str, layers: Mapping[str, str], loose: bool = True) -> str | None:
    """`layers` is what the user says, which leaves no other name for those roles."""
    if given := next((role for role, names in layers.items() if is_meant(name, names)), None):
        return given
    words = _words(name)
    whole = "".join(words)
    signs = {
        "base": _BASE.fullmatch(whole),
        "sensors": any(map(_SENSOR.fullmatch, words)) or _DEVICE.fullmatch(whole),
        "targets": any(map(_TARGET.fullmatch, [whole, *words])) or (loose and _PLACE.fullmatch(whole)),
    }
    return next((role for role, sign in signs.items() if sign and role not in layers), None)


def in_names(names: Sequence[str]) -> list[str] | None:
    """The marks in names such as "Sensor 1" and "Target 2", if they are all so and both kinds are there."""
    if not role_of(names[0], {}, False) or not _TARGET.search(" ".join(names).lower()):
        return None
    marks = [" ".join(_words(name)) for name in names]
    found = {role_of(mark, {}, False) for mark in set(marks)}
    return marks if found - {"base"} == {"sensors", "targets"} else None


def of_marks(marks: Counter[str], layers: Mapping[str, str]) -> dict[str, str | None] | None:
    """The role of each value of a column, or None if the column only tells kinds of sensor apart."""
    plain = any(map(says_sensor, marks))
    roles = {mark: role_of(mark, layers, plain) for mark in marks}
    spare = {mark for mark in marks if not roles[mark] and role_of(mark, {}, plain) in ("targets", "base")}
    given = bool(spare) or any(is_meant(mark, names) for mark in marks for names in layers.values())
    if not given and {"s", "t"} <= {key_of(mark) for mark in marks} <= _LETTERS.keys():
        return {mark: _LETTERS[key_of(mark)] for mark in marks}
    marked = "targets" in roles.values() or "base" in roles.values()
    if not given and (not marked or len(set(roles.values())) == 1):
        return None
    if "sensors" in layers and any(is_meant(mark, layers["sensors"]) for mark in marks):
        return roles
    if plain and (odd := [mark for mark in marks if not roles[mark] and mark not in spare]):
        raise InputError(_unknown(odd, [mark for mark in marks if roles[mark] == "sensors"]))
    return {mark: role or (None if mark in spare else "sensors") for mark, role in roles.items()}


def _unknown(odd: list[str], sensors: Collection[str]) -> str:
    return (
        f"it marks sensors, targets or the base, but also {listing([quote(mark) for mark in odd], 4)}; "
        f"name the values to read, as in --layer sensors={','.join(sensors)}, or give --column role=- for all rows"
    )
