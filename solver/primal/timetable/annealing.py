"""Simulated annealing of a timetable with a fixed number of periods, in this process or on islands.

In a *sweep*, every sensor chooses its periods afresh. An annealing lowers the temperature from sweep to sweep, and
ends with a *quench* of a few nearly cold sweeps. The sweeps are grouped into *epochs*. For each epoch the coverage
requirements (*layers*) are weighed afresh, and the network is cut into new regions, one for each island at work.

A sensor is *stranded* if it is on and has no route to the base station. Work is counted in *visits*: one visit
evaluates the gain from one sensor watching one target, for up to 64 periods at a time.
"""

import math

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels.timetable.structures import BLOCK_PERIODS
from solver.model.model import Model
from solver.model.routes import connected_part
from solver.primal.timetable.parameters import TimetableParameters
from solver.primal.timetable.periods import Timetable
from solver.primal.timetable.sweeps import Epoch, Multipliers, TokenProblem
from solver.primal.timetable.task import AnnealRegions, RegionChoice, TimetableSetup
from solver.stop import Stop
from solver.tasks.team import Team

# A long annealing is cut into this many epochs.
_MOST_EPOCHS = 32
# A shorter annealing has epochs of about this many sweeps, because setting an epoch up takes as long as two sweeps.
_SWEEPS_PER_EPOCH = 16
# The overhead of sending one task to an island, in visits.
_VISITS_PER_CALL = 6000
# An island's work in one epoch should take at least this many times as long as sending all islands their tasks.
_EPOCH_TO_CALL_RATIO = 100
# A sensor on a region's border cannot be rescheduled until the next epoch redraws the borders. So with small regions,
# an annealing has at least this many epochs.
_LEAST_EPOCHS_ON_ISLANDS = 6
# A region counts as small if its area is at most this many times that of the smallest region worth giving an island.
_SMALL_REGION_AREA = 4
# Annealing gives less weight to a layer, the higher its ratio of watched to required targets is. That ratio counts as
# at most this many times the lowest ratio of any layer.
_MOST_LAYER_RATIO = 2


class TimetableAnnealer:
    """Anneals timetables of one model. The penalties and weights that it adapts carry over between calls.

    Its arguments and results number the sensors and targets as `self.whole` does, which is a renumbered copy of the
    model with neighbours close in memory.
    """

    def __init__(self, model: Model, team: Team, parameters: TimetableParameters) -> None:
        self.model = model
        self.parameters = parameters
        self._team = team
        setup = team.workspace(model).resident(TimetableSetup)
        self.whole = setup.whole
        self._most_regions = setup.atlas.most_regions
        # The number of targets that an average sensor watches, divided by the mean number of sensors that a target
        # needs at once. This is the scale of all scores.
        self.targets_per_source = (
            len(model.watches.values) / model.source_count / model.redundancy[: model.target_count].mean()
        )
        self._starting_temperature = max(
            parameters.temperature_per_target * self.targets_per_source, parameters.least_temperature
        )
        self._multipliers = Multipliers.initial(self.whole.sparse)
        self._layer_weights = np.where(model.needs > 0, 1.0, 0.0)
        self._epoch_count = 0
        # For the last epoch of each size: the seconds that the median island needed for one sweep at each temperature.
        # A size is given by the numbers of regions, of blocks of 64 periods, and of temperatures.
        self._epoch_seconds: dict[tuple[int, int, int], float] = {}
        # The visits that all calls of `anneal` have planned. Those of `balance` are not counted.
        self.work = 0
        self.islands: set[int] = set()  # the islands that have annealed a part of the network

    def anneal(self, timetable: Timetable, problem: TokenProblem, heat: float, sweeps: int, stop: Stop) -> Timetable:
        """Return `timetable` after `sweeps` sweeps of cooling and a few nearly cold ones.

        The first sweep has `heat` times the starting temperature. In the result no sensor is stranded, but periods may
        still lack targets.
        """
        temperatures, penalties = self._cooling_schedule(heat, sweeps)
        visits_per_sweep = len(self.model.watchers.values) * (1 + timetable.period_count // BLOCK_PERIODS)
        self.work += visits_per_sweep * len(temperatures)
        for numbers in self._sweeps_by_epoch(sweeps, len(temperatures), visits_per_sweep):
            region_count = self._region_count(visits_per_sweep * len(numbers))
            self._reweigh_layers(timetable)
            # `stiffness` is how much the score for watching a target rises with each target that the period lacks: by
            # 1% if it lacks 1% of its required number. A sensor that leaves a period makes it lack more, so a steeper
            # rise would hold sensors in place, and annealing would not explore. Each region of the network sees only
            # 1 / `region_count` of the lack, so the rise is multiplied by `region_count`.
            stiffness = region_count * self._layer_weights / np.maximum(self.model.needs, 1)
            epoch = Epoch(temperatures[numbers], penalties[numbers], self._layer_weights, stiffness, is_balancing=False)
            timetable = self._run_epoch(timetable, problem, epoch, region_count, stop)
        return self._without_stranded(timetable)

    def balance(self, timetable: Timetable, problem: TokenProblem, most_sweeps: int, stop: Stop) -> Timetable:
        """Return `timetable` after moving sensors into the periods that lack targets, at a low, constant temperature.

        It ends when every period is a cover and every target has its required watch time, or after `most_sweeps`
        sweeps. In the result no sensor is stranded.
        """
        parameters = self.parameters
        self._reweigh_layers(timetable)
        epoch = Epoch(
            temperatures=np.full(most_sweeps, self._starting_temperature * parameters.balancing_heat),
            stranding_penalties=np.full(most_sweeps, parameters.prohibitive_stranding * self.targets_per_source),
            layer_weights=self._layer_weights,
            stiffness=np.full(len(self.model.layers), parameters.balancing_stiffness / self.targets_per_source),
            is_balancing=True,
        )
        return self._without_stranded(self._run_epoch(timetable, problem, epoch, 1, stop))

    def connected_modes(self, timetable: Timetable) -> Ragged:
        """For each period, the sensors that are on and have a route to the base station.

        Each is given by its mode (the sensor at one power level, or as a mere relay), numbered as in the model. If
        relays drain nothing, the timetable does not hold them, and the relays that the routes need are added here.
        """
        modes_on = timetable.modes_on()
        return connected_part(self.model, Ragged(modes_on.starts, self.whole.modes[modes_on.values]))

    def _without_stranded(self, timetable: Timetable) -> Timetable:
        """Switch off the sensors that have no route to the base station, and count the watched targets afresh."""
        model = self.model
        if model.links is None:
            return timetable
        connected = self.connected_modes(timetable)
        _, watched_counts = model.tally(connected, np.zeros(connected.length))
        # For each mode (a way for a sensor to be on) of the model: its number in the timetable. It is -1 for a mode
        # that timetables leave out, such as relaying that drains nothing.
        timetable_number = np.full(len(model.sensor_of), -1)
        timetable_number[self.whole.modes] = np.arange(len(self.whole.modes))
        numbers = timetable_number[connected.values]
        modes_on = Ragged(connected.starts, numbers).where(numbers >= 0)
        return Timetable.of(modes_on, len(self.whole.modes), watched_counts)

    def _cooling_schedule(self, heat: float, sweeps: int) -> tuple[Array, Array]:
        """The temperature of each sweep, and its penalty for a stranded sensor.

        For `sweeps` sweeps the temperature falls geometrically, from `heat` times the starting temperature, and the
        penalty rises. In the quench that follows, the temperature falls to 0 and the penalty is prohibitive.
        """
        parameters = self.parameters
        quench_sweeps = 1 + math.ceil(parameters.quench_share * sweeps)
        cooling_heats = np.geomspace(heat, parameters.final_heat, sweeps)
        quench_heats = np.linspace(parameters.quench_heat, 0, quench_sweeps)
        temperatures = self._starting_temperature * np.append(cooling_heats, quench_heats)

        # The penalty for having no route is a multiple of the number of targets that an average sensor watches. The
        # multiple grows from `first_stranding` at the full starting temperature to 1 at the end of the cooling. A short
        # annealing has larger multiples, because it cannot reconnect many sensors.
        least_multiple = parameters.prohibitive_stranding / sweeps
        first_multiple = np.interp(heat, [parameters.final_heat, 1], [1, parameters.first_stranding])
        cooling_multiples = np.geomspace(max(first_multiple, least_multiple), max(1.0, least_multiple), sweeps)
        quench_multiples = np.full(quench_sweeps, parameters.prohibitive_stranding)
        return temperatures, self.targets_per_source * np.append(cooling_multiples, quench_multiples)

    def _sweeps_by_epoch(self, cooling_sweeps: int, all_sweeps: int, visits_per_sweep: int) -> list[Array]:
        """Group the sweeps' indices into epochs. The sweeps after the first `cooling_sweeps` are the quench."""
        numbers = np.arange(all_sweeps)
        epoch_count = min(_MOST_EPOCHS, max(2, cooling_sweeps // _SWEEPS_PER_EPOCH))
        visits = visits_per_sweep * cooling_sweeps
        visits_per_long_epoch = visits / min(cooling_sweeps, _LEAST_EPOCHS_ON_ISLANDS)
        region_count = self._region_count(visits_per_long_epoch)
        if region_count == 1:
            return np.array_split(numbers, epoch_count)

        # A sensor on a region's border cannot change its periods, so the regions must change often enough. The share of
        # such sensors falls with the square root of a region's area.
        relative_border = min(math.sqrt(_SMALL_REGION_AREA * region_count / self._most_regions), 1)
        least_epochs = math.ceil(relative_border * _LEAST_EPOCHS_ON_ISLANDS)
        # With E epochs and R regions, an island does visits / (E * R) units of work in an epoch, and sending the
        # islands their tasks costs R * _VISITS_PER_CALL. The first should be _EPOCH_TO_CALL_RATIO times the second.
        affordable_epochs = visits // (_EPOCH_TO_CALL_RATIO * _VISITS_PER_CALL * region_count**2)
        epoch_count = min(cooling_sweeps, max(least_epochs, min(epoch_count, affordable_epochs)))
        epochs = np.array_split(numbers[:cooling_sweeps], epoch_count)
        # The quench is spread over two epochs, so that a sensor on a border in one of them is quenched in the other.
        first_half, second_half = np.array_split(numbers[cooling_sweeps:], 2)
        epochs[-1] = np.append(epochs[-1], first_half)
        return [*epochs, second_half]

    def _region_count(self, visits: float) -> int:
        """Into how many regions to cut the network, one for each island, for an epoch of this many visits.

        R regions take the time visits / R + R * _VISITS_PER_CALL, which is least at
        R = sqrt(visits / _VISITS_PER_CALL).
        """
        self._team.poll()
        fastest = int(math.sqrt(visits / _VISITS_PER_CALL))
        return max(min(self._team.ready, self._most_regions, fastest), 1)

    def _reweigh_layers(self, timetable: Timetable) -> None:
        """Shift the score for watching targets towards the layer that is hardest to meet.

        A layer's weight falls if its ratio of watched to required targets is above the lowest such ratio.
        """
        needs = self.model.needs
        has_need = needs > 0
        mean_counts = timetable.watched_counts.mean(axis=1)[has_need]
        if len(mean_counts) <= 1 or not mean_counts.all():
            return
        ratios = mean_counts / needs[has_need]
        factors = np.maximum(ratios.min() / ratios, 1 / _MOST_LAYER_RATIO) ** self.parameters.reweighing_exponent
        weights = self._layer_weights.copy()
        weights[has_need] *= factors
        # Weight 0 belongs to the overall coverage requirement, to which every sensor contributes. A watched target
        # usually also scores in one other requirement, such as the quota of its sensor's family. The two weights should
        # add up to at most about 1.
        weights /= weights[0] + weights[1:].max()
        self._layer_weights = np.where(has_need, np.maximum(weights, self.parameters.least_layer_weight), 0.0)

    def _run_epoch(
        self, timetable: Timetable, problem: TokenProblem, epoch: Epoch, region_count: int, stop: Stop
    ) -> Timetable:
        """Return `timetable` after annealing it at each temperature of `epoch`.

        If `region_count` is above 1, the network is cut into that many rectangles, which islands anneal in parallel.
        So that they end together, each gets the time that the median island needed for the last epoch of this size. A
        slow island then skips some temperatures, and a fast one repeats some.
        """
        self._epoch_count += 1
        # If a coverage requirement asks for all its targets, each of them must be watched in every period.
        is_always_needed = self.model.needs_all[self.whole.sparse.layer_of]
        problem = problem._replace(floors=np.where(is_always_needed, timetable.period_count, problem.floors))
        shape = region_count, timetable.block_count, len(epoch.temperatures)
        if region_count > 1:
            epoch = epoch._replace(seconds=self._epoch_seconds.get(shape))
        task = AnnealRegions(self.model, self.parameters, problem, timetable, self._multipliers, epoch)
        parts = [RegionChoice(number, region_count, seed=self._epoch_count) for number in range(region_count)]

        # The results go into copies, so that every part of the network is annealed from the same starting state.
        annealed = timetable.copy()
        self._multipliers = self._multipliers.copy()
        if region_count == 1:
            self._team.run(task, parts[0], stop).apply_to(annealed, self._multipliers)
            return annealed
        seconds = []
        for finished in self._team.share(task, parts, stop):
            finished.result.apply_to(annealed, self._multipliers)
            if finished.island is not None:
                self.islands.add(finished.island)
                seconds.append(finished.result.usual_seconds)
        if seconds:
            self._epoch_seconds[shape] = float(np.median(seconds))
        return annealed
