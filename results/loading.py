"""Reading result folders into pandas."""

import copy
import logging
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from instances import InputError, Network, Solution
from instances.errors import listing, located, storable, unknown
from instances.formats import network_json
from instances.formats.documents import parse_json
from instances.formats.files import PathLike
from instances.identity import digest
from results import named_values, schema
from results.parts import Damaged, part_paths, read_part
from results.selection import matching

log = logging.getLogger("wsn_bench")
_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


class Results:
    """The tables of one or more result folders. Each is read when it is first used."""

    def __init__(self, folders: list[Path]) -> None:
        self.folders = folders
        self.warnings: list[str] = []  # about the parts that could not be read, and about runs that would mislead
        self.is_damaged = False  # whether a part that was needed so far could not be read
        runs = pd.concat([self._frame(f, "runs").assign(folder=storable(str(f))) for f in folders], ignore_index=True)
        # Of a run that several folders hold, keep a success before a failure, and then the latest.
        ranked = runs.assign(good=~runs.status.isin(schema.FAILURES)).sort_values(["good", "finished_at"])
        runs = runs.loc[ranked.drop_duplicates("run_id", keep="last").index.sort_values()].reset_index(drop=True)
        self.runs = schema.with_parameter_columns(_completed(runs))
        for warning in false_baselines(self.runs):
            self._warn(warning)

    def where(self, query: str) -> "Results":
        """The results of the runs that meet `query`, a condition on the columns of `runs` such as "sensors <= 100".

        It raises InputError if the query is wrong, or if no run meets it. These results stay as they are.
        """
        return self.with_runs(self.runs[matching(self.runs, query)])

    def with_runs(self, runs: pd.DataFrame) -> "Results":
        """A copy whose `runs` are these, which are rows of ours. Its other tables have only those runs' rows."""
        chosen = copy.copy(self)
        for name, attribute in vars(Results).items():
            if isinstance(attribute, cached_property):
                vars(chosen).pop(name, None)
        chosen.runs = runs.reset_index(drop=True)
        outdated = false_baselines(self.runs)
        chosen.warnings = [warning for warning in self.warnings if warning not in outdated] + false_baselines(runs)
        return chosen

    @cached_property
    def schedules(self) -> pd.DataFrame:
        return self._of_runs("schedules")

    @cached_property
    def traces(self) -> pd.DataFrame:
        traces = self._of_runs("traces").astype({"island": "Int64"})
        return named_values.with_columns(traces, traces.logged, "log_")

    @cached_property
    def methods(self) -> pd.DataFrame:
        methods = self._of_runs("methods").astype({"island": "Int64"})
        return named_values.with_columns(methods, methods.settings, "setting_")

    def check_parts(self) -> None:
        """Read the tables that no solution needs, so that `is_damaged` and `warnings` cover those too."""
        for folder in self.folders:
            for name in ("traces", "methods"):
                self._table(folder, name)

    def solution(self, run_id: str) -> Solution:
        """A run's schedule and proof."""
        if run_id not in self._proofs:
            raise InputError(f"no solution is stored for the run {run_id!r}")
        table, rows = self._covers
        return schema.solution_of(
            self._proofs[run_id], table.take(pa.array(rows.get(run_id, []), pa.int64())).to_pylist()
        )

    def network(self, network_id: str) -> Network:
        if network_id not in self._networks:
            raise unknown("network_id", network_id, self._networks, "the results hold no networks")
        with located(f"network {network_id}"):
            if digest(self._networks[network_id]) != network_id:
                raise InputError("its content has changed")
            return network_json.from_dict(parse_json(self._networks[network_id]))

    @cached_property
    def _proofs(self) -> dict[str, str]:
        return dict(self._of_runs("proofs").itertuples(index=False))

    @cached_property
    def _networks(self) -> dict[str, str]:
        return {k: v for folder in self.folders for k, v in self._frame(folder, "networks").itertuples(index=False)}

    @cached_property
    def _covers(self) -> tuple[pa.Table, dict]:
        table = pa.concat_tables(self._own(folder, "schedules") for folder in self.folders).combine_chunks()
        return table, table.select(["run_id"]).to_pandas().groupby("run_id").indices

    def _of_runs(self, name: str) -> pd.DataFrame:
        return pa.concat_tables(self._own(folder, name) for folder in self.folders).to_pandas()

    def _own(self, folder: Path, name: str) -> pa.Table:
        """The rows of the runs that were taken from this folder."""
        table, own = self._table(folder, name), self.runs.run_id[self.runs.folder == storable(str(folder))]
        return table.filter(pc.is_in(table["run_id"], pa.array(own.tolist(), pa.string())))

    def _frame(self, folder: Path, name: str) -> pd.DataFrame:
        return self._table(folder, name).to_pandas(types_mapper=_NULLABLE.get)

    def _table(self, folder: Path, name: str) -> pa.Table:
        parts = [schema.SCHEMAS[name].empty_table()]
        for path in part_paths(folder, name):
            try:
                parts.append(read_part(path, name))
            except Damaged as error:
                self.is_damaged = True
                self._warn(f"{error}. Its rows are left out.")
        return pa.concat_tables(parts)

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
            log.warning("%s", warning)


def _completed(runs: pd.DataFrame) -> pd.DataFrame:
    """With what earlier releases did not store: the algorithm's name, and that no gap was wanted."""
    names = {label: named_values.name_in_label(label) for label in runs.algorithm.dropna().unique()}
    return runs.assign(
        algorithm_name=runs.algorithm_name.where(runs.algorithm_name.notna(), runs.algorithm.map(names)),
        wanted_gap=runs.wanted_gap.fillna(0.0),
    )


def false_baselines(runs: pd.DataFrame) -> list[str]:
    """A warning for each folder in which an earlier release ran a baseline on islands."""
    false = runs[(runs.islands.fillna(0) > 0) & (runs.algorithm_name != "auto") & runs.parameters.isna()]
    return [
        f"Warning: {folder} has island runs of {listing(sorted(own.algorithm_name.unique()))} from an earlier release, "
        f"{len(own)} in all. Their islands ran the GA of auto under the baseline's name. "
        "Do them again before you publish them."
        for folder, own in false.groupby("folder")
    ]


def load(*folders: PathLike) -> Results:
    """Merge result folders. A run that is in several counts once."""
    if not folders:
        raise InputError("name at least one result folder")
    paths: dict[Path, Path] = {}
    for folder in map(Path, folders):
        folder = folder.parent if folder.name == "runs.parquet" else folder
        if not (folder / "runs.parquet").exists():
            raise _no_results(folder)
        paths.setdefault(folder.resolve(), folder)
    return Results(list(paths.values()))


def _no_results(folder: Path) -> InputError:
    problem = "not a result folder: it has no runs.parquet" if folder.exists() else "no such file or folder"
    near = [*folder.glob("*/runs.parquet"), *filter(Path.exists, [Path("runs", folder.name, "runs.parquet")])]
    hint = f"; did you mean {listing(sorted({str(path.parent) for path in near}))}?" if near else ""
    return InputError(f"{folder}: {problem}{hint}")
