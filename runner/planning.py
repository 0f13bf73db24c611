"""From a suite to its runs, each with an identity that depends on content alone."""

import logging
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from instances import InputError, Network, Rules
from instances.errors import located, storable
from instances.formats import network_json
from instances.identity import digest, problem_id
from instances.suites.suite import Case, Instance, Suite, is_plugin, show
from results.best_known.values import Values
from results.schema import rule_columns, with_parameter_columns
from results.selection import matching
from runner.job import Job, Method
from runner.methods import DEFAULT, check_users_solver, methods_of
from runner.parameters import defaults_of_auto

log = logging.getLogger("wsn_bench")


@dataclass(frozen=True)
class Plan:
    suite: Suite
    jobs: list[Job]
    best_known: Mapping[str, Values] = field(default_factory=dict)  # by `problem_id`; no worker ever gets these

    def frame(self) -> pd.DataFrame:
        return _frame(self.jobs)


def plan(suite: Suite, where: str | None = None, folder: Path | None = None) -> Plan:
    """Make a job for each distinct run of the suite that matches the query `where`.

    `folder` is the result folder, in which users' files may have names already. Raises InputError if an algorithm
    cannot solve the problem of one of those runs.
    """
    methods, denied_islands = methods_of(suite, folder)
    cases: dict[Instance, list[Case]] = {}
    for case in suite.cases:
        cases.setdefault(case.instance, []).append(case)
    jobs: list[Job] = []
    objections: dict[tuple[str, str, str], str] = {}  # by `problem_id`, `scenario` and the method's label
    for instance, own in cases.items():  # only one network at a time is in memory uncompressed
        network = instance.load()
        document = network_json.dumps(network)
        packed = zlib.compress(document.encode(), 1)
        network_id = digest(document)
        for case in own:
            with located(instance.name):
                case.rules.check(network)
            columns = {"suite": storable(suite.name), **_columns(case, network, network_id)}
            for method, seed in product(methods, suite.seeds):
                jobs.append(Job(run_id(columns["problem_id"], method, seed), packed, case.rules, method, seed, columns))
            for method in methods:
                if text := objection(method, network, case.rules):
                    objections[columns["problem_id"], columns["scenario"], method.label] = text
    jobs = _filtered(jobs, where) if where else jobs
    for method in {job.method.label: job.method for job in jobs if job.method.is_users_solver}.values():
        try:
            check_users_solver(method)
        except InputError as error:  # the suite's other algorithms can still run
            log.warning("%s. Its runs will crash.", error)
    for job in jobs:
        if text := objections.get((job.columns["problem_id"], job.columns["scenario"], job.method.label)):
            raise InputError(f"{job.columns['instance']}: {text}")
    distinct = list({job.run_id: job for job in reversed(jobs)}.values())[::-1]
    if len(distinct) < len(jobs):
        repeats = len(jobs) - len(distinct)
        if repeats == 1:
            log.info("1 run is the same as another of the suite, and is done once.")
        else:
            log.info("%d runs are the same as others of the suite, and are done once.", repeats)
    _tell_of_missing_islands(distinct, denied_islands)
    return Plan(suite, distinct)


def run_id(problem: str, method: Method, seed: int) -> str:
    """A gap of 0 is left out, so that such a run keeps the id that it has in folders of formats 1 and 2."""
    bounds = show(method.time_limit), method.memory_limit, method.islands
    gap = f" gap={show(method.gap)}" if method.gap else ""
    return digest(f"{problem} {method.label} {method.code} {seed} {bounds}{gap}")


def _tell_of_missing_islands(jobs: list[Job], labels: set[str]) -> None:
    for name in dict.fromkeys(job.method.name for job in jobs if job.method.label in labels):
        reason = "is a whole solver" if is_plugin(name) else "has no GA for islands to run"
        log.warning("%s %s, so it runs without islands.", name, reason)


def objection(method: Method, network: Network, rules: Rules) -> str | None:
    """Why the method cannot solve this problem, or None if it can."""
    if method.is_users_solver or method.algorithm == DEFAULT:
        return None
    from solver.algorithms import check_suits

    try:
        check_suits(method.algorithm, network, rules)
    except InputError as error:
        return str(error)
    return None


def _columns(case: Case, network: Network, network_id: str) -> dict[str, Any]:
    return {
        "instance": storable(case.instance.name),
        "scenario": storable(case.scenario),
        "subgroup": storable(case.parameters.get("subgroup", "")) or None,
        **problem_columns(network, network_id, case.rules),
    }


def problem_columns(network: Network, network_id: str, rules: Rules) -> dict[str, Any]:
    """The cells of a run's row that follow from its network and its rules."""
    radii = set(network.ranges.tolist())
    return {
        "sensors": len(network.sensors),
        "targets": len(network.targets),
        "families": sum(map(bool, network.family_names)),
        "bases": int(network.base is not None) if network.bases is None else len(network.bases.ids),
        "measured_links": None if network.measured_links is None else len(network.measured_links),
        "range": radii.pop() if len(radii) == 1 and not pd.isna(network.ranges[0]) else None,
        **rule_columns(network, rules),
        "network_id": network_id,
        "problem_id": problem_id(network_id, network, rules),
    }


def planned_columns(job: Job, *, with_parameters: bool = True) -> dict[str, Any]:
    """All of a run's row that is known before it starts. For plain `auto`, the parameters cost a slow import."""
    method = job.method
    columns = {
        "run_id": job.run_id,
        **job.columns,
        "algorithm": method.label,
        "algorithm_name": method.name,
        "code": method.code,
        "seed": job.seed,
        "islands": method.islands,
        "wanted_gap": method.gap,
        "time_limit": method.time_limit,
        "memory_limit": method.memory_limit,
    }
    if with_parameters:
        columns["parameters"] = method.parameters or defaults_of_auto()
    return columns


def _frame(jobs: Sequence[Job], *, with_parameters: bool = True) -> pd.DataFrame:
    frame = pd.DataFrame(planned_columns(job, with_parameters=with_parameters) for job in jobs)
    return with_parameter_columns(frame) if with_parameters else frame


def _filtered(jobs: Sequence[Job], where: str) -> list[Job]:
    frame = _frame(jobs, with_parameters="param" in where)
    kept = matching(frame, where, all_columns=lambda: _frame(jobs).columns)
    return [jobs[index] for index in kept[kept].index]
