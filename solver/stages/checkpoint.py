"""Saves a search, so that it can go on after its process is killed.

A checkpoint holds the best schedule, the pool's covers, and the battery prices that prove the best bound. On resuming,
the covers are checked against the rules. The bound is checked only against those covers, without exact pricing.
"""

import io
import json
import logging
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from instances import InputError
from instances.errors import counted, located
from instances.formats import network_json
from instances.formats.documents import check_format
from instances.formats.files import PathLike, replace_file
from instances.formats.locking import Taken, lock
from instances.identity import digest, settled
from instances.ragged import Array, Ragged
from instances.rules import flag
from instances.settings import file_format
from solver.master.pool import ColumnPool
from solver.model import bounds
from solver.model.covers import keep_the_rules
from solver.model.objective import Schedule
from solver.model.prices import Bound, Prices
from solver.stages.outcome import Outcome
from solver.stages.stored_modes import descriptions, is_at_full_power, modes_described
from solver.tolerances import CLOSED_GAP

# The newest file format. A checkpoint is written in the oldest format that knows all of its problem's rules.
FORMAT = 3
# The least seconds between two saves.
_LEAST_INTERVAL = 2.0
# After a save, the search goes on for at least this many times as long as the save took.
_SEARCH_PER_SAVE = 30
# Seconds until the next try, after a save has failed.
_RETRY_INTERVAL = 60.0
# How an error message names the settings of a problem that have no command-line flag of the same name.
_NAMES = {"network": "the network", "min_covered": "--alpha or --min-covered"}
log = logging.getLogger("wsn_bench")


class Checkpoint:
    """The checkpoint of one problem in `folder`. The folder is locked until `close` is called."""

    def __init__(self, folder: PathLike, start: Outcome) -> None:
        self.start = start
        self.model = start.model
        self.path = Path(folder, "checkpoint.npz")
        network = self.model.network
        self.problem = {"network": digest(network_json.dumps(network)), **settled(network, self.model.rules)}
        self.next_save = 0.0
        self.plain_bound = start.cheap_bound  # the best bound that holds without any required watch times
        with located(folder):
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self.lock = lock(self.path.with_name(".lock"))
            except Taken as advice:
                raise InputError(f"another solve is using this checkpoint{advice}") from None
            except OSError as error:
                raise InputError(f"cannot keep a checkpoint there: {error.strerror}") from None

    def close(self) -> None:
        self.lock.close()

    def restore(self) -> Outcome:
        """The state to start the solve from, with the covers, schedule and bound of the file if there is one."""
        if not self.path.exists():
            return self.start
        with located(self.path):
            saved = _read(self.path)
            try:
                check_format(int(saved["format"]), FORMAT)
                self._check_problem(json.loads(str(saved["problem"])))
                outcome = self._outcome_of(saved)
            except InputError:
                raise
            except (ValueError, LookupError, TypeError) as error:
                raise _damaged(error) from None
        self.plain_bound = outcome.cheap_bound
        log.info("Resuming from %s, with %s.", self.path, counted(len(outcome.pool), "cover"))
        return outcome

    def _check_problem(self, theirs: dict[str, object]) -> None:
        ours = json.loads(json.dumps(self.problem))
        differences = sorted(_NAMES.get(key) or flag(key) for key in ours | theirs if ours.get(key) != theirs.get(key))
        if differences:
            raise InputError(f"this checkpoint is of another problem: it differs in {' and '.join(differences)}")

    def _outcome_of(self, saved: dict[str, Array]) -> Outcome:
        """Take from the file's arrays the covers that keep the rules, and the bound unless a cover refutes it."""
        model = self.model
        stored = _stored_schedule(saved)
        modes = modes_described(model, saved["modes"], saved.get("full_power"), stored)
        # A cover is left out if it uses a sensor in a role, direction or range that this release's model lacks.
        known = np.flatnonzero(stored.covers.sums(1.0 * (modes < 0)) == 0)
        covers = Ragged(stored.covers.starts, modes[stored.covers.values].astype(np.uint32)).take(known)
        valid = np.flatnonzero(keep_the_rules(model, covers))
        if len(valid) < len(known):
            log.warning("%s has covers that break the rules. They are left out.", self.path)
        covers = covers.take(valid)
        pool = ColumnPool()
        pool.add(covers)
        # If watch times are required, the stored schedule may miss them. So only its covers are kept, in the pool.
        schedule = Schedule()
        if not model.rules.min_target_time and not model.rules.fair:
            schedule = Schedule.fitted(model, covers, stored.durations[known[valid]])
            schedule = self.start.stage_solver.attainable_schedule(schedule)
        bound = bounds.tightest(self.start.cheap_bound, self._stored_bound(saved, covers))
        return replace(self.start, pool=pool, schedule=schedule, cheap_bound=bound, bound=bound)

    def _stored_bound(self, saved: dict[str, Array], covers: Ragged) -> Bound:
        """The file's bound, or the starting bound if one of `covers` costs less than the file's least cover cost."""
        prices = Prices.of_batteries(self.model, _amounts(saved["prices"], self.model.sensor_count))
        least_cost = float(saved["least_price"])
        if (prices.cost_of(covers) < least_cost * (1 - CLOSED_GAP)).any():
            log.warning("%s has a bound that its own covers refute. It is left out.", self.path)
            return self.start.cheap_bound
        return bounds.bound_from_prices(prices, least_cost)

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self.next_save

    def save(self, schedule: Schedule, bound: Bound, pool: ColumnPool) -> None:
        """Replace the file. If that fails, a warning is logged and the search goes on."""
        started = time.monotonic()
        # A bound that uses the duals (rewards) of the targets' minimum watch times holds only for those times. A
        # resumed solve may compute other minimums, so a bound that does not depend on them is saved instead.
        if bound.prices.costs.has_rewards or bound.least_cost <= 0:
            bound = self.plain_bound
        covers = Ragged.join([schedule.covers, pool.covers])
        used_modes, renumbered = np.unique(covers.values, return_inverse=True)
        data = io.BytesIO()
        np.savez(
            data,
            format=file_format(self.model.network, self.model.rules),
            problem=json.dumps(self.problem),
            modes=descriptions(self.model)[used_modes],
            full_power=is_at_full_power(self.model)[used_modes],
            starts=covers.starts,
            covers=renumbered.astype(np.uint32),
            durations=np.append(schedule.durations, np.zeros(len(pool))),
            prices=bound.prices.battery,
            least_price=bound.least_cost,
        )
        try:
            replace_file(self.path, data.getvalue())
            self.next_save = started + max(_LEAST_INTERVAL, _SEARCH_PER_SAVE * (time.monotonic() - started))
        except OSError as error:
            log.warning("Cannot write %s (%s); the search goes on.", self.path, error.strerror)
            self.next_save = started + _RETRY_INTERVAL


def _read(path: Path) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(path) as archive:
            # An array is parsed only after all its bytes are read, since only then is its checksum compared.
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
        return {name: np.load(io.BytesIO(content)) for name, content in members.items()}
    except Exception as error:  # a damaged archive can raise nearly anything, such as NotImplementedError
        raise _damaged(error) from None


def _damaged(error: Exception) -> InputError:
    return InputError(f"the checkpoint is damaged ({error}); move it away to start afresh")


def _stored_schedule(saved: dict[str, Array]) -> Schedule:
    """The file's covers and durations. A cover lists rows of the file's table of modes. Raises ValueError if wrong."""
    covers = Ragged(saved["starts"].astype(np.int64), saved["covers"].astype(np.uint32))
    is_whole = covers.starts[0] == 0 and covers.starts[-1] == len(covers.values) and (covers.sizes >= 0).all()
    if not is_whole or (covers.values >= len(saved["modes"])).any():
        raise ValueError("its covers are cut wrongly")
    return Schedule(covers, _amounts(saved["durations"], covers.length))


def _amounts(values: Array, count: int) -> Array:
    if values.shape != (count,) or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError("its durations and prices must be numbers of at least 0, one for each cover and sensor")
    return values.astype(float)
