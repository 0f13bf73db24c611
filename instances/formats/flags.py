"""From the values of command-line flags to the keywords of `Rules` and of `read`."""

from collections.abc import Iterable, Mapping
from typing import Any

from instances.errors import InputError
from instances.formats import nodes
from instances.formats.numbers import parse_number
from instances.formats.options import FILE_OPTIONS
from instances.rules import flag


def rule_keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """A rule that is not named here passes as it is."""
    rules = dict(given)
    if rules.get("min_target_time", "auto") != "auto":
        rules["min_target_time"] = parse_number("--min-target-time", rules["min_target_time"], ".")
    for name in ("quotas", "drains"):
        if name in rules:
            rules[name] = _pairs(flag(name), rules[name], "FAMILY")
    if "levels" in rules:
        rules["levels"] = _pairs("--level", rules["levels"], "SHARE")
    return rules


def unused_rules(given: Mapping[str, Any], connected: bool) -> list[str]:
    """A note for each of the rules `given` that has no effect. `connected` is whether sensors need routes to a base."""
    if "relay_drain" in given and not connected:
        return ["--relay-drain matters only with --comm-range or --links, since no sensor relays without them."]
    return []


def reading_keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """Only values that JSON can hold, because a solution remembers them."""
    reading = dict(given)
    if "base" in reading:
        bases = [_base(text) for text in ([reading["base"]] if isinstance(reading["base"], str) else reading["base"])]
        reading["base"] = bases[0] if len(bases) == 1 else bases
    if "without" in reading:
        reading["without"] = [name for text in reading["without"] for name in nodes.parse_ids(text)]
    if "column" in reading:
        reading["column"] = _names("--column", reading["column"], "FIELD=HEADING")
    if "layer" in reading:
        reading["layer"] = _names("--layer", reading["layer"], "ROLE=NAME")
    return reading | {key: str(reading[key]) for key in FILE_OPTIONS if key in reading}


def _base(text: str) -> str | list[float] | dict[str, list[float]]:
    """From ID, X,Y or ID=X,Y."""
    name, _, position = (part.strip() for part in text.rpartition("="))
    if not name and "," not in position:
        return position
    coordinates = [parse_number("--base", word.strip(), ".") for word in position.split(",")]
    return {name: coordinates} if name else coordinates


def as_flags(rules: Mapping[str, Any]) -> str:
    """Keywords of `Rules`, as a user would type them."""
    words = []
    for name, value in rules.items():
        if isinstance(value, Mapping):
            words += [f"{flag(name)} {_text(key)}={_text(amount)}" for key, amount in value.items()]
        else:
            words.append(flag(name) if value is True else f"{flag(name)} {_text(value)}")
    return " ".join(words)


def _text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _names(option: str, settings: Iterable[str], form: str) -> dict[str, str]:
    headings: dict[str, str] = {}
    for setting in settings:
        field, _, heading = (part.strip() for part in setting.partition("="))
        if not heading or field in headings:
            raise InputError(f"{option} takes {form}, once for each {form.partition('=')[0].lower()}, not {setting!r}")
        headings[field] = heading
    return headings


def _pairs(option: str, settings: Iterable[str], key: str) -> dict[str, float]:
    values: dict[str, float] = {}
    for setting in settings:
        name, _, amount = (part.strip() for part in setting.rpartition("="))
        if not name or name in values:
            raise InputError(f"{option} takes {key}=NUMBER, once for each {key.lower()}, not {setting!r}")
        values[name] = parse_number(f"{option} {name}", amount, ".")
    return values
