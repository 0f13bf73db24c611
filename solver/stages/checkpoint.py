"""Saves a search, so that it can go on after its process is killed.

A checkpoint holds the best schedule, the pool's covers, and the battery prices that prove the best bound. Each mode (a
way for a sensor to be on) is stored as its sensor, role, direction and range, so that the file does not depend on how a
release numbers the modes.
"""

import io
import json
import logging
import time
import zipfile
import zlib
from dataclasses import replace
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
from solver.master.pool import ColumnPool
from solver.model import bounds
from solver.model.model import Model
from solver.model.objective import Schedule
from solver.model.prices import Bound, Prices
from solver.stages.outcome import Outcome

# The newest file format. It is written only if the problem has a rule that `field_rules` lists, such as time slots or
# power levels. Otherwise format 1 is written.
FORMAT = 2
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
            try:
                with np.load(self.path) as file:
                    check_format(int(file["format"]), FORMAT)
                    self._check_problem(json.loads(str(file["problem"])))
                    outcome = self._outcome_of(dict(file))
            except InputError:
                raise
            except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
                raise InputError(f"the checkpoint is damaged ({error}); move it away to start afresh") from None
        self.plain_bound = outcome.cheap_bound
        log.info("Resuming from %s, with %d covers.", self.path, len(outcome.pool))
        return outcome

    def _check_problem(self, theirs: dict[str, object]) -> None:
        ours = json.loads(json.dumps(self.problem))
        differences = sorted(_NAMES.get(key) or flag(key) for key in ours | theirs if ours.get(key) != theirs.get(key))
        if differences:
            raise InputError(f"this checkpoint is of another problem: it differs in {' and '.join(differences)}")

    def _outcome_of(self, saved: dict[str, Array]) -> Outcome:
        model = self.model
        mode_of = {tuple(description): mode for mode, description in enumerate(_mode_table(model).tolist())}
        renumbered = np.array([mode_of.get(tuple(description), -1) for description in saved["modes"].tolist()], int)
        stored = Ragged(saved["starts"], saved["covers"])
        # A cover is left out if it uses a sensor in a role, direction or range that this release's model lacks.
        is_known = stored.sums(1.0 * (renumbered < 0)) == 0
        covers = Ragged(stored.starts, renumbered[stored.values].astype(np.uint32))
        pool = ColumnPool()
        pool.add(covers.take(np.flatnonzero(is_known)))
        # If watch times are required, the stored schedule may miss them. So only its covers are kept, in the pool.
        schedule = Schedule()
        if not model.rules.min_target_time and not model.rules.fair:
            schedule = Schedule.fitted(model, covers, is_known * saved["durations"])
            schedule = self.start.stage_solver.attainable_schedule(schedule)
        bound = bounds.bound_from_prices(Prices.of_batteries(model, saved["prices"]), float(saved["least_price"]))
        bound = min(self.start.cheap_bound, bound, key=lambda bound: bound.value)
        return replace(self.start, pool=pool, schedule=schedule, cheap_bound=bound, bound=bound)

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
            format=FORMAT if field_rules(self.model.network, self.model.rules) else 1,
            problem=json.dumps(self.problem),
            modes=_mode_table(self.model)[used_modes],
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


def _mode_table(model: Model) -> Array:
    """A row for each way to be on: the sensor, whether it relays, its direction, and with power levels its range."""
    blueprint = model.blueprint
    mode_count = len(model.sensor_of)
    details = np.zeros((mode_count, 1 if blueprint.range is None else 2))
    for column, values in enumerate((blueprint.direction, blueprint.range)):
        if values is not None:
            details[: model.source_count, column] = np.nan_to_num(values[model.blueprint_mode])
    return np.column_stack([model.sensor_of, np.arange(mode_count) >= model.source_count, details])
