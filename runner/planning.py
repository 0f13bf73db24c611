"""From a suite to its runs, each with an identity that depends on content alone."""

import logging
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from instances import InputError, Network, Rules
from instances.errors import located, quote, storable
from instances.formats import network_json
from instances.identity import digest, problem_id
from instances.suites.suite import Algorithm, Case, Instance, Suite, is_plugin, show
from results.schema import rule_columns
from runner import machine, naming, plugins
from runner.job import Job, Method, Plugin

# It has nothing to configure and suits every problem, which spares the driver the slow import of the solver.
_DEFAULT = Algorithm("auto")
log = logging.getLogger("wsn_bench")


class NoMatch(InputError):
    """A filter leaves no run."""


@dataclass(frozen=True)
class Plan:
    suite: Suite
    jobs: list[Job]

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(map(planned_columns, self.jobs))


def plan(suite: Suite, islands: int, where: str | None, folder: Path | None = None) -> Plan:
    """`folder` is that of the results, in which users' solvers may have names already."""
    found = {each.name: plugins.find(each.name) for each in suite.algorithms if is_plugin(each.name)}
    named = dict(zip(found, naming.named(list(found.values()), folder), strict=True))
    methods = [_method(algorithm, named.get(algorithm.name), suite, islands) for algorithm in suite.algorithms]
    cases: dict[Instance, list[Case]] = {}
    for case in suite.cases:
        cases.setdefault(case.instance, []).append(case)
    jobs: list[Job] = []
    objections: dict[tuple[int, str], str] = {}
    for instance, own in cases.items():  # one network at a time is in memory as more than compressed text
        network = instance.load()
        document = network_json.dumps(network)
        packed, network_id = zlib.compress(document.encode(), 1), digest(document)
        for case in own:
            with located(instance.name):
                case.rules.check(network)
            columns = {"suite": storable(suite.name), **_columns(case, network, network_id)}
            for method, seed in product(methods, suite.seeds):
                jobs.append(
                    Job(_run_id(columns["problem_id"], method, seed), packed, case.rules, method, seed, columns)
                )
            objections |= {
                (id(columns), m.label): text for m in methods if (text := _objection(m, network, case.rules))
            }
    jobs = _filtered(jobs, where) if where else jobs
    for job in jobs if objections else ():
        if text := objections.get((id(job.columns), job.method.label)):
            raise InputError(f"{job.columns['instance']}: {text}")
    distinct = list({job.run_id: job for job in reversed(jobs)}.values())[::-1]
    if len(distinct) < len(jobs):
        log.info("%d runs are the same as others of the suite, and are done once.", len(jobs) - len(distinct))
    return Plan(suite, distinct)


def _method(algorithm: Algorithm, plugin: Plugin | None, suite: Suite, islands: int) -> Method:
    memory = None if suite.memory_limit is None else int(suite.memory_limit)
    if plugin:
        label = storable(str(Algorithm(f"{plugin.name}:{plugin.function}", algorithm.parameters)))
        return Method(algorithm, label, digest(plugin.source)[:12], plugin, suite.time_limit, memory, 0)
    if algorithm != _DEFAULT:
        from solver.algorithms import configure

        chosen, usual = configure(algorithm).settings(), configure(Algorithm(algorithm.name)).settings()
        algorithm = Algorithm(
            algorithm.name, {name: each.value for name, each in chosen.items() if each != usual[name]}
        )
    return Method(algorithm, str(algorithm), machine.code_digest(), None, suite.time_limit, memory, islands)


def _run_id(problem: str, method: Method, seed: int) -> str:
    bounds = show(method.time_limit), method.memory_limit, method.islands
    return digest(f"{problem} {method.label} {method.code} {seed} {bounds}")


def _objection(method: Method, network: Network, rules: Rules) -> str | None:
    if method.plugin or method.algorithm == _DEFAULT:
        return None
    from solver.algorithms import check_suits

    try:
        check_suits(method.algorithm, network, rules)
    except InputError as error:
        return str(error)
    return None


def _columns(case: Case, network: Network, network_id: str) -> dict[str, Any]:
    rules, radii = case.rules, set(network.ranges.tolist())
    return {
        "instance": storable(case.instance.name),
        "scenario": storable(case.scenario),
        "subgroup": storable(case.parameters.get("subgroup", "")) or None,
        "sensors": len(network.sensors),
        "targets": len(network.targets),
        "families": sum(map(bool, network.family_names)),
        "range": radii.pop() if len(radii) == 1 and not pd.isna(network.ranges[0]) else None,
        **rule_columns(network, rules),
        "network_id": network_id,
        "problem_id": problem_id(network_id, network, rules),
    }


def planned_columns(job: Job) -> dict[str, Any]:
    """All of a run's row that is known before it starts."""
    method = job.method
    bounds = {"islands": method.islands, "time_limit": method.time_limit, "memory_limit": method.memory_limit}
    return {
        "run_id": job.run_id,
        **job.columns,
        "algorithm": method.label,
        "code": method.code,
        "seed": job.seed,
        **bounds,
    }


def _filtered(jobs: Sequence[Job], where: str) -> list[Job]:
    frame = pd.DataFrame(map(planned_columns, jobs))
    try:
        kept = frame.eval(where, engine="python", local_dict={}, global_dict={})
    except pd.errors.UndefinedVariableError as error:
        raise InputError(f"--where: {error}; the columns are {', '.join(frame.columns)}") from None
    except Exception as error:  # pandas raises whatever the expression does
        raise InputError(f"--where: cannot evaluate {quote(where)}: {error}") from None
    if not isinstance(kept, pd.Series) or kept.dtype != bool:
        raise InputError(f'--where must be a condition, such as "min_covered == 85", not {quote(where)}')
    if not kept.any():
        raise NoMatch(f"--where {quote(where)} matches none of the {len(jobs)} runs")
    return [jobs[index] for index in kept[kept].index]
