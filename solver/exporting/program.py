"""A linear or integer program whose variables and rows have names, and its text in the LP and MPS formats."""

import re
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from instances.ragged import Array
from solver.cbc import Matrix

if TYPE_CHECKING:
    import highspy

COMMENT_MARKS = {".lp": "\\", ".mps": "*"}  # for each format, by the ending of its files
_FOREIGN = re.compile(r"[^A-Za-z0-9_.]")  # what some reader of the LP format takes for an operator, or refuses
# Characters. A name holds up to two labels, and CBC numbers the rows or variables if one name has more than 100.
_LONGEST_LABEL = 40
# HiGHS shortens these headings of an LP file, and CBC then takes them for variables. So they are spelt out. The one for
# semi-continuous variables is dropped, since no program here has any.
_LP_HEADINGS = {b"\nbin\n": b"\nbinaries\n", b"\ngen\n": b"\ngenerals\n", b"\nsemi\n": b"\n"}


def labels(ids: Sequence[str]) -> list[str]:
    """Spell ids so that they can be part of a name. One that must change ends in ~ and its position, counted from 1."""
    spelt = [_FOREIGN.sub("_", each)[:_LONGEST_LABEL] for each in ids]
    return [
        label if label == each else f"{label}~{i}" for i, (label, each) in enumerate(zip(spelt, ids, strict=True), 1)
    ]


class NamedProgram:
    """A program that is built block by block. `about` has the lines of the comment at the head of its file."""

    def __init__(self, sense: Literal["minimise", "maximise"], about: list[str]) -> None:
        self.sense = sense
        self.about = about
        self.variable_names: list[str] = []
        self.row_names: list[str] = []
        self._costs: list[Array] = []
        self._variable_limits: list[Array] = []  # each [variable, 2]: lower and upper
        self._is_integer: list[bool] = []
        self._row_limits: list[Array] = []
        self._entries: list[tuple[Array, Array, Array]] = []

    def add_variables(
        self, names: list[str], costs: ArrayLike = 0, lower: float = 0, upper: float = np.inf, integer: bool = False
    ) -> Array:
        """Add a variable for each of `names`, and return their indices."""
        first = len(self.variable_names)
        self.variable_names += names
        self._costs.append(np.broadcast_to(costs, len(names)))
        self._variable_limits.append(np.broadcast_to([lower, upper], (len(names), 2)))
        self._is_integer += [integer] * len(names)
        return np.arange(first, first + len(names))

    def add_rows(
        self, names: list[str], sense: Literal["<=", ">=", "="], limits: ArrayLike, *blocks: tuple[ArrayLike, ...]
    ) -> None:
        """Add a row for each of `names`. A row without entries is left out, so its limit must allow a sum of 0.

        Each block is (rows, variables, coefficients), which are broadcast together. Its rows are indices into `names`.
        """
        matrix = Matrix.of(len(names), *blocks)  # type: ignore[arg-type]
        is_entry = matrix.values != 0
        rows = matrix.pattern.owners[is_entry]
        kept, places = np.unique(rows, return_inverse=True)
        limit = np.broadcast_to(limits, len(names))[kept].astype(float)
        lower = np.full(len(kept), -np.inf) if sense == "<=" else limit
        upper = np.full(len(kept), np.inf) if sense == ">=" else limit
        self._entries.append((len(self.row_names) + places, matrix.pattern.values[is_entry], matrix.values[is_entry]))
        self._row_limits.append(np.column_stack([lower, upper]))
        self.row_names += [names[row] for row in kept.tolist()]

    def text(self, suffix: str) -> bytes:
        """The program in the format of files that end in `suffix`, which is a key of COMMENT_MARKS."""
        import highspy  # only here, so that a solve does not wait for it

        highs = highspy.Highs()
        highs.silent()
        highs.passModel(self._for_highs())
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"program{suffix}")
            if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
                raise OSError(f"cannot write a temporary file in {Path(folder).parent}")
            body = path.read_bytes()
        # HiGHS does not notice a full disk. A complete file ends in END or ENDATA.
        if not body.rstrip().lower().endswith((b"\nend", b"\nendata")):
            raise OSError(f"no room for a temporary file in {Path(folder).parent}")
        if suffix == ".lp":
            for short, full in _LP_HEADINGS.items():
                body = body.replace(short, full)
        return "".join(f"{COMMENT_MARKS[suffix]} {line}\n" for line in self.about).encode() + body

    def _for_highs(self) -> "highspy.HighsLp":
        import highspy

        for names in (self.variable_names, self.row_names):  # or HiGHS would replace them all by numbers
            assert len(set(names)) == len(names), Counter(names).most_common(1)
        program = highspy.HighsLp()
        program.model_name_ = "wsn_bench"
        program.sense_ = highspy.ObjSense.kMaximize if self.sense == "maximise" else highspy.ObjSense.kMinimize
        program.num_col_ = len(self.variable_names)
        program.col_names_ = self.variable_names
        program.col_cost_ = np.concatenate(self._costs).astype(float)
        program.col_lower_, program.col_upper_ = np.concatenate(self._variable_limits).T.astype(float)
        if any(self._is_integer):
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            program.integrality_ = [kinds[is_integer] for is_integer in self._is_integer]
        program.num_row_ = len(self.row_names)
        program.row_names_ = self.row_names
        program.row_lower_, program.row_upper_ = np.concatenate(self._row_limits).T
        rows = Matrix.of(len(self.row_names), *self._entries)
        program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        program.a_matrix_.start_, program.a_matrix_.index_ = rows.pattern
        program.a_matrix_.value_ = rows.values
        return program
