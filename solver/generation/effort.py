"""The one place that decides how much work each pricer and heuristic may do.

Each spends the budget that it is given, and knows nothing of the others. `Effort` sets the budgets from the state of
the search and from what earlier calls achieved, which it is told through its `review_` functions. It counts work in
steps of a nanosecond or two and never reads a clock, so the same seed gives the same search.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from solver.generation.effort_parameters import DEFAULT, EffortParameters
from solver.model.model import Model
from solver.pricing.contract import Budget, PricingResult, StageState


class SlotBudgets(NamedTuple):
    """The work limits for one pass of the search for a schedule whose durations are whole time slots.

    A step is a unit of work of a nanosecond or two. Nodes are those of CBC's branch and bound.
    """

    relaxation_steps: float  # for column generation on the LP
    dives: int
    pool_nodes: int  # for the integer master over the covers generated so far
    listing_steps: float  # for listing all covers whose reduced cost is small enough for a better schedule
    all_covers_steps: float  # for listing all minimal covers of a small network, if that was too much work before
    listed_nodes: int  # for the integer master over the enumerated covers


class Effort:
    """Sets the work limits of the pricers and heuristics while one objective is optimised."""

    def __init__(self, model: Model, parameters: EffortParameters = DEFAULT) -> None:
        self.model = model
        self.parameters = parameters
        self.steps_per_round = parameters.steps_per_round
        self.quick_calls = parameters.quick_calls
        self.all_covers_steps = parameters.all_covers_steps

        self.annealings = 0
        self.last_sweeps = 0
        self.annealing_work = 0
        self.gap_after_annealing = math.inf
        self.annealings_without_progress = 0

        self.value_before_batch: float | None = None  # the master's value before the GA's last batch of covers
        self.batch_was_promising = True
        self.breeding_work = 0  # the work that the GA has spent on all its batches of covers so far
        self.fruitless_batches = 0  # how many of the GA's batches in a row have had no attractive cover

        # Exact pricing and the GA share the work, which is counted in steps of a nanosecond or two. This balance rises
        # with the work of exact pricing, and falls as the GA breeds. While it is high, the GA keeps running.
        self.exact_lead = 0.0
        self.exact_work = 0  # the steps that exact pricing took when it last ran
        # The work limit at which exact pricing last gave up and handed over to the GA; 0 once it runs again.
        self.insufficient_steps = 0.0
        # The latest estimate of the steps that it would take to list all attractive covers.
        self.expected_enumeration = 0.0

        self.gaps: list[float] = []  # the relative gap in each round so far
        self.next_density_test: float = parameters.first_density_test
        self.narrowed_steps = parameters.least_narrowed_steps
        self.next_catch_up = parameters.first_catch_up

    @property
    def network_is_small(self) -> bool:
        """Whether to try listing all minimal covers."""
        return self.model.sensor_count <= self.parameters.few_sensors

    # Simulated annealing of whole schedules, which are called timetables

    @property
    def cover_size(self) -> float:
        """An estimate of the sensing sensors in a cover, if each watches the mean number of targets without overlap."""
        model = self.model
        return model.layers[0].need * model.max_redundancy * model.source_count / max(len(model.watches.values), 1)

    @property
    def network_is_wide(self) -> bool:
        """Whether to anneal all covers of a schedule at once, rather than build one cover at a time.

        That is better if covers have many sensors, and is the only way if the network is too big for the pricers.
        """
        parameters = self.parameters
        is_large = self.model.sensor_count >= parameters.wide_sensors and self.cover_size >= parameters.wide_cover
        return is_large or not self.model.fits_bitsets

    @property
    def greedy_is_quick(self) -> bool:
        return self.model.sensor_count <= self.parameters.greedy_sensors

    def timetable_sweeps(self, islands: int) -> int:
        """How many sweeps over the sensors the next run of simulated annealing gets.

        Each run has twice the sweeps of the last, up to a maximum, so half of all the work goes into the longest.
        `islands` worker processes share a run. So that each has enough to do, every run but the first gets at least
        `islands` times the sweeps of the first.
        """
        parameters = self.parameters
        if not self.annealings:
            return parameters.first_sweeps
        return min(max(2 * self.last_sweeps, parameters.first_sweeps * islands), parameters.most_sweeps)

    def review_timetable(self, sweeps: int, work: int, gap: float) -> None:
        made_progress = gap <= self.gap_after_annealing * (1 - self.parameters.least_progress)
        self.annealings_without_progress = 0 if made_progress else self.annealings_without_progress + 1
        self.gap_after_annealing = min(gap, self.gap_after_annealing)
        self.annealings += 1
        self.last_sweeps = sweeps
        self.annealing_work += work

    @property
    def bounding_steps(self) -> float:
        """The limit on all work for upper bounds: a fixed amount, plus a share of annealing's and the GA's work."""
        parameters = self.parameters
        annealing_steps = parameters.steps_per_visit * self.annealing_work
        return parameters.free_bounding_steps + parameters.bounding_share * (annealing_steps + self.breeding_work)

    @property
    def annealing_has_stalled(self) -> bool:
        return self.annealings_without_progress >= self.parameters.stalled_annealings

    @property
    def annealing_is_main_search(self) -> bool:
        """Whether annealing goes on until it stalls, because covers are too long for the GA to do better."""
        parameters = self.parameters
        long_cover = parameters.long_cover if self.model.has_free_relays else parameters.long_linked_cover
        return self.cover_size >= long_cover or not self.model.fits_bitsets

    def should_anneal_again(self, islands: int) -> bool:
        """Whether another annealing promises more than column generation does."""
        parameters = self.parameters
        if self.annealing_has_stalled:
            return False
        if self.annealing_is_main_search:
            return True
        # With covers this small, parallel workers (islands) speed up the GA more than they speed up annealing. So the
        # more islands there are, the sooner annealing hands over to column generation.
        allowed_work = parameters.annealing_visits * self.model.sensor_count * self.cover_size**2 / max(islands, 1)
        return self.annealing_work <= allowed_work

    # The GA

    def batch_budget(self, state: StageState) -> Budget | None:
        """How many covers the GA breeds at smoothed dual prices in this round. They are called a batch.

        The number grows with the master's binding battery constraints. None means no batch: the last one achieved too
        little, so covers are better sought at the master's unsmoothed duals.
        """
        parameters = self.parameters
        binding = max(parameters.least_binding, state.binding)
        if self.value_before_batch is None:
            binding = max(binding, min(parameters.first_batch * state.covers_in_use, parameters.most_first_binding))
        else:
            master_has_gained = state.master_value > self.value_before_batch * (1 + parameters.least_gain)
            if not (state.estimated or self.batch_was_promising or master_has_gained or self.breeding_is_owed):
                return None
        return Budget(covers=int(parameters.batch * binding + min(binding, parameters.small_master)) + 1)

    def review_batch(self, state: StageState, attractive_share: float, work: int) -> None:
        parameters = self.parameters
        self.breeding_work += work
        self.fruitless_batches = 0 if attractive_share else self.fruitless_batches + 1
        if self.breeding_is_owed:
            ratio = parameters.breeding_per_exact_step
            self.exact_lead -= work / ratio if self.fruitless_batches < parameters.fruitless_batches else work * ratio
        self.value_before_batch = state.master_value
        self.batch_was_promising = attractive_share > parameters.promising_share and not state.estimated

    def ga_budget(self) -> Budget:
        """The work limit of the GA at the master's unsmoothed duals.

        It is at least the work of the last exact pricing, since a cover from the GA saves a call of exact pricing.
        """
        parameters = self.parameters
        least = max(parameters.least_ga_steps, parameters.ga_steps_per_mode * self.model.source_count)
        return Budget(max(least, self.exact_work))

    def review_ga(self, work: int) -> None:
        """Record the work of the GA at the master's unsmoothed duals, where it stands in for exact pricing.

        So when the work is shared between exact pricing and the GA at smoothed duals, this counts as exact pricing.
        """
        self.exact_lead += work

    # Exact pricing

    def exact_budgets(self) -> Iterator[Budget]:
        """Ever larger work limits for successive attempts at exact pricing.

        They grow geometrically, so even if each attempt starts afresh, the failed ones are a bounded share of the work.
        """
        parameters = self.parameters
        least = parameters.least_exact_steps if self.model.links is None else parameters.least_linked_steps
        steps = max(least, self.exact_work, self.insufficient_steps)
        while True:
            steps *= parameters.growth
            yield Budget(steps)

    def exact_turn(self) -> Iterator[Budget]:
        """Growing work limits for attempts at exact pricing, until the GA is to run again.

        The last limit is the first that reaches `long_exact_steps`. If that attempt fails too, the next series starts
        above its limit, even if the attempt used little of it: CBC does not start at all on a limit that is too small
        for its set-up.
        """
        for budget in self.exact_budgets():
            self.insufficient_steps = 0.0
            yield budget
            if budget.steps >= self.parameters.long_exact_steps:
                self.insufficient_steps = budget.steps
                return

    def review_exact_pricing(self, work: int) -> None:
        self.exact_work = work or self.exact_work
        self.exact_lead += work

    @property
    def breeding_is_owed(self) -> bool:
        """Whether exact pricing is so far ahead in work done that the GA is to keep running, even without success."""
        return self.exact_lead > self.parameters.long_exact_steps

    # Enumerations

    def early_enumeration_steps(self, state: StageState) -> float:
        """The work limit for listing all attractive covers before the GA runs in a round. 0 means do not try."""
        parameters = self.parameters
        if state.rounds >= parameters.late_round and state.binding >= parameters.big_master:
            return parameters.round_steps * state.rounds * state.binding**2
        return 0 if state.estimated else parameters.instant_steps

    def early_enumeration_may_fit(self, steps: float) -> bool:
        """Whether an enumeration's work was last estimated at no more than `steps`, so that it is worth a try."""
        return steps > 0 and self.expected_enumeration <= steps

    def review_early_enumeration(self, result: PricingResult) -> None:
        self.expected_enumeration = result.needed_work

    def review_skipped_enumeration(self, steps: float) -> None:
        if steps > 0:
            expected = min(self.expected_enumeration, self.parameters.most_expected * steps)
            self.expected_enumeration = self.parameters.fading * expected

    def late_enumeration_budget(self) -> Budget:
        """The work limit for listing all attractive covers after the GA has failed: the time of one exact pricing."""
        parameters = self.parameters
        return Budget(parameters.enumeration_speed * max(parameters.least_exact_steps, self.exact_work))

    # Dense networks: those whose pricing problem has bounds too weak for branch and bound, so covers are enumerated

    def review_round(self, state: StageState) -> None:
        self.gaps.append(state.gap)

    def should_test_density(self, state: StageState) -> bool:
        """Whether to test, in this round, if enumeration would price this network better than the GA does.

        The test is made now and then, if many battery constraints are binding and the gap closes only slowly.
        """
        parameters = self.parameters
        if state.rounds < self.next_density_test or state.binding < parameters.big_master:
            return False
        gap_three_rounds_ago = self.gaps[-4:][0]
        return state.gap >= parameters.stalled_gap * gap_three_rounds_ago

    def review_density_test(self, state: StageState) -> None:
        self.next_density_test = self.parameters.density_test_growth * state.rounds

    def narrowed_budget(self) -> Budget:
        return Budget(self.narrowed_steps)

    def dense_enumeration_budget(self) -> Budget:
        """The work limit for a complete enumeration of attractive covers.

        While it is expected to need more, heuristic ("narrowed") enumerations run instead, which skip poor branches.
        """
        return Budget(self.parameters.narrowed_per_complete * self.narrowed_steps)

    def review_narrowed(self, state: StageState, attractive: int) -> None:
        parameters = self.parameters
        if attractive < max(parameters.few_found * state.binding, 1):
            self.narrowed_steps *= parameters.growth
        else:
            self.narrowed_steps = max(self.narrowed_steps / parameters.growth, parameters.least_narrowed_steps)

    # Exact solves of a master that is otherwise solved only approximately, by a first-order method

    def should_catch_up(self, state: StageState, incumbent_value: float, wanted_gap: float) -> bool:
        """Whether it is worth solving the LP exactly over just the covers of the master's approximate solution."""
        parameters = self.parameters
        if state.rounds >= self.next_catch_up and incumbent_value < parameters.lagging_share * state.master_value:
            return state.binding <= parameters.most_caught_up
        would_end_the_stage = state.gap <= wanted_gap
        return would_end_the_stage and state.binding <= parameters.quickly_caught_up

    def review_catching_up(self, state: StageState) -> None:
        self.next_catch_up = max(self.next_catch_up, 2 * state.rounds)

    # Schedules in which every cover runs for a whole number of time slots

    def slot_budgets(self, passes_done: int) -> SlotBudgets:
        """The work limits for the next pass of the search for a schedule in whole time slots.

        They double from pass to pass, up to a cap. Two grow fourfold: `all_covers_steps`, and `listed_nodes`, CBC's
        node limit for the integer master over the covers from reduced-cost enumeration.
        """
        parameters = self.parameters
        effort = 2 ** min(passes_done, parameters.passes)
        return SlotBudgets(
            relaxation_steps=parameters.relaxation_steps * effort,
            dives=effort,
            pool_nodes=parameters.integer_nodes * effort,
            listing_steps=parameters.listing_steps * effort,
            all_covers_steps=min(parameters.all_covers_steps * (4 * effort) ** 2, parameters.most_all_covers_steps),
            listed_nodes=parameters.integer_nodes * effort**2,
        )

    @property
    def steps_between_annealings(self) -> float:
        """How long column generation on the LP runs before annealing may have a turn: until its work has doubled."""
        return max(self.breeding_work, self.steps_per_round)

    @property
    def annealing_is_owed(self) -> bool:
        """Whether annealing is to run now, ahead of the LP.

        It may do as much work as the GA will have done by the next interruption, less two rounds' worth, so that a
        quick LP is never interrupted. This claim halves with each annealing in a row that makes no progress.
        """
        breeding_ahead = self.breeding_work + self.steps_between_annealings - 2 * self.steps_per_round
        claim = breeding_ahead * 0.5**self.annealings_without_progress
        return self.parameters.steps_per_visit * self.annealing_work < claim

    def slot_search_has_stalled(self, fruitless_passes: int) -> bool:
        return fruitless_passes >= self.parameters.passes
