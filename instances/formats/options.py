"""The options with which a network is read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from instances import limits
from instances.errors import InputError, number, quote, unknown
from instances.formats import nodes, own
from instances.formats.documents import mapping
from instances.formats.files import PathLike
from instances.formats.headings import FIELDS, Naming
from instances.formats.roles import ROLES

FILE_OPTIONS = ("targets", "area", "links")  # those that name a file
FORMAT_2_OPTIONS = ("column", "layer", "skip_unplaced", "area")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of `read`."""

    range: float | None = None
    battery: float | None = None
    base: Any = None  # one base or several; see `nodes.parse_bases`
    targets: PathLike | None = None
    grid: float | None = None
    columns: Sequence[str] | None = None
    encoding: str | None = None
    column: Mapping[str, str] | None = None  # from a field to its heading
    layer: Mapping[str, str] | None = None  # from a role to its sheet, layer, key or value of a column
    skip_unplaced: bool = False
    area: PathLike | None = None
    links: PathLike | None = None
    without: Sequence[str] | str | None = None

    def __post_init__(self) -> None:
        if self.range is not None:
            number("--range", self.range, 0, limits.LARGEST)
        if self.battery is not None:
            number("--battery", self.battery, limits.SMALLEST, limits.LARGEST)
        if self.grid is not None:
            number("--grid", self.grid, 0, limits.LARGEST, above=True)
        nodes.parse_bases(self.base)
        nodes.parse_ids(self.without)
        if isinstance(self.columns, str):
            object.__setattr__(self, "columns", self.columns.split(","))
        texts = [
            self.encoding or "",
            *(self.columns if isinstance(self.columns, list | tuple) else [self.columns or ""]),
        ]
        if not all(isinstance(text, str) for text in texts):
            raise InputError("columns must be a list of names, and encoding a name")
        for name in FILE_OPTIONS:
            if not isinstance(path := getattr(self, name), str | os.PathLike | None):
                raise InputError(f"{name} must be a file's path, not {quote(path)}")
        if self.area is not None and self.grid is None:
            raise InputError("--area is filled with a grid of targets, so it needs --grid SPACING")
        if not isinstance(self.skip_unplaced, bool):
            raise InputError(f"skip_unplaced must be true or false, not {quote(self.skip_unplaced)}")
        for role, name in mapping("layer", {} if self.layer is None else self.layer).items():
            if role not in ROLES:
                raise unknown("role in --layer", role, ROLES)
            if not isinstance(name, str) or not name.strip():
                raise InputError(f"--layer {role} needs a name, not {quote(name)}")
        if self.column is not None:
            self._check_column(mapping("column", self.column))

    def _check_column(self, headings: Mapping[str, Any]) -> None:
        for field, heading in headings.items():
            if field not in FIELDS:
                raise unknown("field in --column", field, FIELDS)
            if not isinstance(heading, str) or not heading.strip():
                raise InputError(f"--column {field} needs a heading, not {quote(heading)}")
            if field in own.TARGET_KEYS and self.grid is not None and self.targets is None:
                raise InputError(
                    f"--column {field} is for targets from a table, and --grid makes its own; add --targets"
                )
        if headings and self.columns:
            raise InputError("--columns and --column both name the columns; give one of them")
        if headings.keys() & {"x", "y"} and headings.keys() & {"lat", "lon"}:
            raise InputError("--column names x and y, or lat and lon, but not both")

    @property
    def needs_format_3(self) -> bool:
        """Whether these options give measured links, several bases or a named base."""
        bases = nodes.parse_bases(self.base)
        return self.links is not None or len(bases) > 1 or any(base.id for base in bases)

    def headings(self, fields: Sequence[str]) -> dict[str, str]:
        return {field: heading.strip() for field, heading in (self.column or {}).items() if field in fields}

    def naming(self, fields: Sequence[str], *wanted: str) -> Naming:
        return Naming(self.columns, self.headings(fields), self.layer or {}, self.skip_unplaced, wanted, self.range)


READING_OPTIONS = tuple(option.name for option in fields(Reading))


def named_files(options: Mapping[str, Any]) -> list[PathLike]:
    """The files that these reading options name. They are input, so no output may replace one."""
    return [options[key] for key in FILE_OPTIONS if options.get(key)]
