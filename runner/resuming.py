"""Which of a plan's runs a result folder still lacks, and which of its results are current."""

import logging
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from instances.errors import counted
from results.schema import FAILURES
from results.store import SUPERSEDED, Store
from runner import machine
from runner.planning import Plan
from runner.versions import Source, versions_of

log = logging.getLogger("wsn_bench")
_COLUMNS = ["run_id", "status", "stopped_by", "suite", "instance", "scenario", "algorithm", "code", "network_id"]


class Resumption:
    """Compares a plan with a result folder. It changes nothing in the folder until `settle` is called.

    A stored run is *stale* if the plan has another version of its code or of its network. It is then moved aside, to
    the folder of superseded runs, and comes back if a later plan has its versions again.
    """

    def __init__(self, store: Store, plan: Plan, retry_failed: bool) -> None:
        self.store = store
        self.plan = plan
        jobs = plan.jobs
        planned = {job.run_id for job in jobs}
        codes = _versions((job.method.label, job.method.code) for job in jobs)
        networks = {_place(job.columns): job.columns["network_id"] for job in jobs}
        stored = store.read(_COLUMNS)
        runs = _rows(stored)
        is_current = pd.Series([_is_current(run, planned, codes, networks) for run in runs], stored.index, bool)
        self.stale = stored[~is_current]

        # Where the plan names no version, runs that come back must agree with the folder's runs, and with each other.
        aside = store.read_superseded(_COLUMNS)
        earlier = _rows(aside)
        codes = _assumed_versions(earlier) | _versions((run["algorithm"], run["code"]) for run in runs) | codes
        networks = {_place(run): run["network_id"] for run in (*earlier, *runs)} | networks
        may_return = pd.Series([_is_current(run, planned, codes, networks) for run in earlier], aside.index, bool)
        self.back = aside[may_return & ~aside.run_id.isin(stored.run_id)]

        done = pd.concat([stored, self.back])
        done = done[done.run_id.isin(planned)]
        failed = done.status.isin(FAILURES)
        # The first release stored a run that a signal had cut short.
        self.redone = set(done.run_id[(failed & retry_failed) | (done.stopped_by == "interrupt")])
        if failed.any() and not retry_failed:
            if failed.sum() == 1:
                log.info("1 run failed before, and is kept; --retry-failed does it again.")
            else:
                log.info("%d runs failed before, and are kept; --retry-failed does them again.", failed.sum())
        kept = set(done.run_id) - self.redone
        self.jobs = [job for job in jobs if job.run_id not in kept]
        self.packed_networks = {job.columns["network_id"]: job.network for job in jobs}
        self.settled = False

    def settle(self) -> None:
        """Move stale runs aside, bring current ones back, and remove those that are to be done again.

        Call it when the first new result arrives, or if none is needed. So a command that fails earlier moves nothing.
        """
        if self.settled:
            return
        self.settled = True
        where = self.store.folder / SUPERSEDED
        if count := len(self.stale):
            self.store.supersede(self.stale)
            results, they = ("1 result is", "It is") if count == 1 else (f"{count} results are", "They are")
            log.info("%s of other code or of a network that has changed. %s now in %s.", results, they, where)
        if count := len(self.back):
            self.store.restore(self.back)
            results, are = ("1 result", "is") if count == 1 else (f"{count} results", "are")
            log.info("%s %s current again, and %s back from %s.", results, are, are, where)
        self.store.remove(self.redone)
        self.store.set_best_known({job.run_id for job in self.plan.jobs}, self.plan.best_known)
        self._restore_networks()

    def store_network(self, network_id: str) -> None:
        """Add one of the plan's networks to the folder, unless it is there."""
        if not self.store.has_network(network_id):
            self.store.add_network(network_id, zlib.decompress(self.packed_networks[network_id]).decode())

    def _restore_networks(self) -> None:
        """Put back the networks whose Parquet file was lost, as far as the plan has them."""
        lost = self.store.lost_networks()
        restored = lost & self.packed_networks.keys()
        for network_id in sorted(restored):
            self.store_network(network_id)
        if restored:
            log.info("Restored %s that the folder had lost.", counted(len(restored), "network"))
        if others := len(lost - restored):
            advice = "Their runs cannot be verified until you repeat the commands that made them"
            log.warning("The folder has lost %s of other commands. %s.", counted(others, "network"), advice)


def _is_current(
    run: dict[str, Any], planned: set[str], codes: Mapping[Source, str], networks: Mapping[tuple[str, str, str], str]
) -> bool:
    """Whether the run's id is among the `planned`, or else its code and network contradict none of these versions."""
    own = versions_of(run["algorithm"], run["code"])
    same_code = all(codes.get(source, version) == version for source, version in own.items())
    same_network = networks.get(_place(run), run["network_id"]) == run["network_id"]
    return (same_code and same_network) or run["run_id"] in planned


def _rows(runs: pd.DataFrame) -> list[dict[str, Any]]:
    return [dict(zip(_COLUMNS, row, strict=True)) for row in zip(*(runs[c].tolist() for c in _COLUMNS), strict=True)]


def _versions(runs: Iterable[tuple[str, str]]) -> dict[Source, str]:
    """The version of each source of code, from pairs of the columns `algorithm` and `code`. The last pair wins."""
    return {source: version for label, code in runs for source, version in versions_of(label, code).items()}


def _assumed_versions(runs: list[dict[str, Any]]) -> dict[Source, str]:
    """The present versions of the code of superseded `runs`, for when neither the plan nor the folder tells them.

    The built-in algorithms have this installation's version. A user's code is taken to have changed.
    """
    sources = _versions((run["algorithm"], run["code"]) for run in runs)
    assumed = {"built-in": machine.code_digest(), "file": "", "callable": ""}
    return {source: assumed[source.kind] for source in sources if source.kind in assumed}


def _place(columns: Mapping[str, Any]) -> tuple[str, str, str]:
    return columns["suite"], columns["instance"], columns["scenario"]
