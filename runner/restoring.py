"""From the rows of a result folder back to the jobs that made them."""

import json
import logging
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from instances import InputError, Network, Rules
from instances.errors import located
from instances.formats.documents import mapping, parse_json
from instances.identity import problem_id
from instances.rules import RULE_NAMES
from instances.suites.suite import HEURISTIC, Algorithm, is_plugin
from results import Results, named_values
from results.parts import Damaged, part_paths, read_part
from results.store import read_provenance
from runner import planning, stored_code, versions
from runner.job import Job, Method
from runner.methods import method_of, uses_islands
from runner.parameters import plain

_NAMES = ("suite", "instance", "scenario", "subgroup")
_PAIR = re.compile(r"(.*?):([-+.e0-9]+)(?:,|$)", re.DOTALL)  # in the cells of `quotas`, `drains` and `levels`
log = logging.getLogger("wsn_bench")

Run = Mapping[str, Any]  # a row of runs.parquet, with None in its empty cells


class Restored(NamedTuple):
    jobs: dict[str, Job]  # by the `run_id` of the stored run that each repeats
    left_out: Counter[str]  # how many runs cannot be repeated, for each reason


def restore(loaded: Results, runs: pd.DataFrame, out: Path) -> Restored:
    """Make a job for each of `runs`, which are rows of the one folder in `loaded`. Users' code is not run.

    `out` is the folder that the jobs' results will go to.
    """
    restorer = _Restorer(loaded, out)
    restored = Restored({}, Counter())
    for run in runs.astype(object).where(runs.notna(), None).to_dict("records"):
        try:
            restored.jobs[run["run_id"]] = restorer.job(run)
        except InputError as error:
            restored.left_out[str(error)] += 1
    return restored


class _Problem(NamedTuple):
    network: Network
    packed: bytes
    rules: Rules
    columns: dict[str, Any]


class _Restorer:
    """Restores each network, problem and algorithm once."""

    def __init__(self, loaded: Results, out: Path) -> None:
        self.loaded = loaded
        self.out = out
        self.commands = read_provenance(loaded.folders[0])
        self.documents = dict(_network_documents(loaded.folders[0]))
        self.networks: dict[str, tuple[Network, bytes]] = {}
        self.problems: dict[str, _Problem] = {}
        self.methods: dict[tuple[str, str], Method] = {}

    def job(self, run: Run) -> Job:
        """Raises InputError, saying what the folder lacks, if the run cannot be repeated."""
        if empty := [name for name in ("problem_id", "algorithm", "code", "seed", "scenario") if run[name] is None]:
            raise InputError(f"the column {empty[0]} of runs.parquet is empty")
        if run["problem_id"] not in self.problems:
            self.problems[run["problem_id"]] = self._problem(run)
        if (run["algorithm"], run["code"]) not in self.methods:
            self.methods[run["algorithm"], run["code"]] = self._method(run)
        problem = self.problems[run["problem_id"]]
        limits = {name: run[name] for name in ("time_limit", "memory_limit")}
        method = self.methods[run["algorithm"], run["code"]]
        method = replace(method, **limits, islands=run["islands"] or 0, gap=run["wanted_gap"])
        if method.islands and not uses_islands(method):
            raise InputError(f"{method.label} cannot run on islands in this release")
        if objection := planning.objection(method, problem.network, problem.rules):
            raise InputError(objection)
        columns = {name: run[name] for name in _NAMES} | problem.columns
        run_id = planning.run_id(run["problem_id"], method, run["seed"])
        return Job(run_id, problem.packed, problem.rules, method, run["seed"], columns)

    def _problem(self, run: Run) -> _Problem:
        network_id = run["network_id"]
        if network_id not in self.documents:
            raise InputError(f"networks.parquet lacks the network {run['instance']}")
        if network_id not in self.networks:
            packed = zlib.compress(self.documents[network_id].encode(), 1)
            self.networks[network_id] = self.loaded.network(network_id), packed
        network, packed = self.networks[network_id]
        for rules in self._possible_rules(run):
            if problem_id(network_id, network, rules) == run["problem_id"]:
                return _Problem(network, packed, rules, planning.problem_columns(network, network_id, rules))
        raise InputError(f"neither a row nor a solution has the exact rules of {run['instance']} ({run['scenario']})")

    def _possible_rules(self, run: Run) -> Iterator[Rules]:
        """Candidates for the run's rules, which the caller tests against its `problem_id`.

        The rules in its row come first. A row has only 15 digits of each drain, so those of the problem's solutions
        follow, but a run that failed has none. Rows and solutions hold the number that a `min_target_time` of "auto"
        stood for, so each candidate is also tried with "auto".
        """
        with suppress(InputError, ValueError):
            rules = _rules_in_row(run)
            yield from (rules, replace(rules, min_target_time="auto"))
        runs = self.loaded.runs
        for run_id in runs.run_id[runs.problem_id == run["problem_id"]]:
            with suppress(InputError):
                rules = self.loaded.solution(run_id).rules
                yield from (rules, replace(rules, min_target_time="auto"))

    def _method(self, run: Run) -> Method:
        label, name = run["algorithm"], run["algorithm_name"]
        with located(label):
            parameters = _parameters(run)
            if is_plugin(name):
                code = stored_code.find(self.commands, name, run["code"], self.out)
                return method_of(Algorithm(name, parameters), code)
            if HEURISTIC not in parameters:
                return method_of(Algorithm(name, parameters), None)
            if versions.has_callable(run["code"]):
                raise InputError(
                    "its heuristic was given as a Python callable, and the folder lacks the values that it held; "
                    "only a heuristic that was named as FILE.py:FUNCTION can be repeated"
                )
            digest = versions.heuristic_digest(run["code"])
            code = stored_code.find(self.commands, str(parameters[HEURISTIC]), digest, self.out)
            return method_of(Algorithm(name, parameters), code)


def _network_documents(folder: Path) -> Iterator[tuple[str, str]]:
    """Each network's id and text. The text is kept as it is, since the ids of problems depend on it."""
    for path in part_paths(folder, "networks"):
        with suppress(Damaged):  # the runs of its networks are left out, and named
            part = read_part(path, "networks")
            yield from zip(part["network_id"].to_pylist(), part["document"].to_pylist(), strict=True)


def _rules_in_row(run: Run) -> Rules:
    given = {name: run[name] for name in RULE_NAMES if run.get(name) is not None}
    for name in given.keys() & {"quotas", "drains", "levels"}:
        given[name] = {key: float(value) for key, value in _PAIR.findall(given[name])}
    if "min_covered=" not in run["scenario"]:  # the column is set in every row, and the scenario has only given rules
        given.pop("min_covered", None)
    return Rules.from_dict(given)


def _parameters(run: Run) -> dict[str, Any]:
    """The parameters that the run's label shows, and any built-in ones whose defaults have changed since it ran."""
    name = run["algorithm_name"]
    shown = json.loads(named_values.parameters_in_label(run["algorithm"]))
    if run["parameters"] is None:
        if shown and is_plugin(name):
            lack = "The release that wrote the folder kept only the text of a solver's parameters"
            log.warning("%s. Those of %s are read as %s.", lack, run["algorithm"], json.dumps(shown))
        return shown
    stored = mapping("the column parameters", parse_json(run["parameters"]))
    parameters = {key: value for key, value in stored.items() if key in shown}
    if not is_plugin(name):
        from solver.algorithms import configure

        defaults = {key: plain(each.value) for key, each in configure(Algorithm(name)).settings().items()}
        parameters |= {key: value for key, value in stored.items() if defaults.get(key, value) != value}
    return parameters
