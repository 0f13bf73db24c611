"""Saving a search, so that it can go on after the process is killed."""

import io
import json
import logging
import time
import zipfile
import zlib
from pathlib import Path

import numpy as np

from instances import InputError
from instances.errors import located
from instances.formats import network_json
from instances.formats.documents import check_format
from instances.formats.files import PathLike, replace_file
from instances.formats.locking import Taken, lock
from instances.identity import digest, settled
from instances.ragged import Array, Ragged
from instances.rules import flag
from instances.settings import field_rules
from solver.generation.stages import StagedSolve
from solver.model import bounds
from solver.model.objective import Schedule
from solver.model.prices import Bound, Prices
from solver.model.slots import in_whole_slots

FORMAT = 2  # with a rule from the field; all others are of format 1
_INTERVAL = 2.0  # seconds, at the least
_RARITY = 30  # it waits this many times as long as saving took, or as the interval after a failure
_NAMES = {"network": "the network", "min_covered": "--alpha or --min-covered"}
log = logging.getLogger("wsn_bench")


class Checkpoint:
    """Covers are stored as sensors, roles and directions, so the file outlives any numbering of modes."""

    def __init__(self, folder: PathLike, solve: StagedSolve) -> None:
        self.solve, self.path = solve, Path(folder, "checkpoint.npz")
        network = solve.model.network
        self.problem = json.dumps({"network": digest(network_json.dumps(network)), **settled(network, solve.rules)})
        self.due = 0.0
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

    def restore(self) -> None:
        if not self.path.exists():
            return
        with located(self.path):
            try:
                with np.load(self.path) as file:
                    check_format(int(file["format"]), FORMAT)
                    self._check_problem(json.loads(str(file["problem"])))
                    self._restore(dict(file))
            except InputError:
                raise
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
                raise InputError(f"the checkpoint is damaged ({error}); move it away to start afresh") from None

    def _check_problem(self, theirs: dict[str, object]) -> None:
        ours = json.loads(self.problem)
        if differences := sorted(
            _NAMES.get(key) or flag(key) for key in ours | theirs if ours.get(key) != theirs.get(key)
        ):
            raise InputError(f"this checkpoint is of another problem: it differs in {' and '.join(differences)}")

    def _restore(self, saved: dict[str, Array]) -> None:
        solve, model = self.solve, self.solve.model
        index = {tuple(mode): i for i, mode in enumerate(self._modes().tolist())}
        renumbered = np.array([index.get(tuple(mode), -1) for mode in saved["modes"].tolist()], int)
        stored = Ragged(saved["starts"], saved["covers"])
        known = stored.sums(1.0 * (renumbered < 0)) == 0
        covers = Ragged(stored.starts, renumbered[stored.values].astype(np.uint32))
        solve.pool.add(covers.take(np.flatnonzero(known)))
        if not solve.rules.min_target_time and not solve.rules.fair:  # else the stages find it again in the pool
            solve.schedule = Schedule.fitted(model, covers, known * saved["durations"])
            solve.schedule = in_whole_slots(model, solve.schedule) if solve.rules.slot else solve.schedule
        bound = bounds.lifetime_bound(Prices.of_batteries(model, saved["prices"]), float(saved["least_price"]))
        solve.bound = solve.cap = min(solve.cap, bound, key=lambda bound: bound.value)
        log.info("Resuming from %s, with %d covers.", self.path, len(solve.pool))

    def save(self, best: Schedule, bound: Bound, *, now: bool = False) -> None:
        started, pool = time.monotonic(), self.solve.pool
        if started < self.due and not now:
            return
        if bound.prices.costs.has_rewards or bound.least_cost <= 0:
            bound = self.solve.cap
        covers = Ragged.join([best.covers, pool.covers])
        modes, values = np.unique(covers.values, return_inverse=True)
        data = io.BytesIO()
        np.savez(
            data,
            format=FORMAT if field_rules(self.solve.model.network, self.solve.rules) else 1,
            problem=self.problem,
            modes=self._modes()[modes],
            starts=covers.starts,
            covers=values.astype(np.uint32),
            durations=np.append(best.durations, np.zeros(len(pool))),
            prices=bound.prices.battery,
            least_price=bound.least_cost,
        )
        try:
            replace_file(self.path, data.getvalue())
            self.due = started + max(_INTERVAL, _RARITY * (time.monotonic() - started))
        except OSError as error:
            log.warning("Cannot write %s (%s); the search goes on.", self.path, error.strerror)
            self.due = started + _RARITY * _INTERVAL

    def _modes(self) -> Array:
        """Each mode's sensor, whether it relays, its direction, and with power levels its range."""
        model = self.solve.model
        details = np.zeros((len(model.sensor_of), 1 if model.blueprint.range is None else 2))
        for column, values in enumerate((model.blueprint.direction, model.blueprint.range)):
            if values is not None:
                details[: model.source_count, column] = np.nan_to_num(values[model.blueprint_mode])
        return np.column_stack([model.sensor_of, np.arange(len(model.sensor_of)) >= model.source_count, details])
