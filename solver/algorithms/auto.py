"""`auto`, the default algorithm. auto_phases.py has its phases, and solver/generation/effort.py their budgets."""

from instances.ragged import Ragged
from solver.algorithms.auto_phases import AutoPhases, MethodParameters
from solver.generation.loop import ColumnGeneration
from solver.generation.search import Search
from solver.model.model import Model
from solver.pricing.contract import Pricer
from solver.tasks.team import Team


class AutoStrategy(AutoPhases):
    """The order of the phases of `auto`.

    A phase does nothing once the gap is closed, or if its pricer or heuristic does not support the problem.
    """

    def start(self, search: ColumnGeneration) -> None:
        """Find first schedules and upper bounds, quickest first. They often close the gap before any LP is solved."""
        if self.all_minimal_covers(search, self.effort.all_covers_steps) is not None:
            return
        if self.effort.network_is_wide and search.can_use(self.timetable):
            if self.effort.greedy_is_quick:
                search.improve(self.greedy)
            self.anneal_while_it_pays(search)
        else:
            search.improve(self.greedy)
            self.tighten_bound(search, self.effort.quick_calls)
        if not search.model.fits_bitsets:
            self.tighten_bound(search)
            self.go_on_without_pricers(search)
        search.start_from_best_schedule()
        self.first_batch(search)

    def price(self, search: ColumnGeneration) -> bool:
        """Try the pricers from the cheapest to the exact one, until one of them adds an attractive cover."""
        if self.all_covers.covers is not None:
            return search.price(self.all_covers).added > 0
        self.effort.review_round(search.state)
        self.next_bound(search)
        return (
            self.try_listed_covers(search)
            or self.enumerate_if_dense(search)
            or self.enumerate_if_instant(search)
            or self.breed_at_smoothed_prices(search)
            or self.enumerate_if_quick(search)
            or self.breed_at_master_prices(search)
            or self.price_exactly(search)
        )


class AutoWithHeuristic(AutoStrategy):
    """`auto` with a user's pricing heuristic in place of its GA. The heuristic always gets the master's own prices."""

    def __init__(self, parameters: MethodParameters, model: Model, team: Team, heuristic: Pricer) -> None:
        super().__init__(parameters, model, team, migration=False)
        self.heuristic = heuristic

    def all_minimal_covers(self, search: Search, steps: float) -> Ragged | None:
        """List nothing: with all covers at hand, the user's heuristic would never be called."""
        return None

    def first_batch(self, search: ColumnGeneration) -> None:
        """Do nothing: the user's heuristic is first called once the master has prices."""

    def breed_at_smoothed_prices(self, search: ColumnGeneration) -> bool:
        return search.price(self.heuristic).added > 0

    def breed_at_master_prices(self, search: ColumnGeneration) -> bool:
        """Do nothing: the user's heuristic has already run in this round, in `breed_at_smoothed_prices`."""
        return False
