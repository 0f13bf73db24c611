"""What lasts through all the stages of a solve."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from instances.solution import Statistics
from solver.model.model import Model
from solver.pricing.contract import Pricer
from solver.pricing.team import Team
from solver.stop import Stop


class Plan(NamedTuple):
    """An algorithm, as the parts that it gives the loop for one stage."""

    start: Sequence[Pricer]  # each is asked once, before the master is first solved
    pricers: Sequence[Pricer]  # from cheap to exact
    shortcuts: bool = False  # stop on any proved bound, and estimate big masters; no paper does either


@dataclass
class Context:
    planner: Callable[[Model, Team], Plan]
    team: Team
    stop: Stop
    statistics: Statistics = field(default_factory=Statistics)

    def __post_init__(self) -> None:
        self.useful = np.zeros(self.team.islands, int)  # [island]: how many of its covers the master has used

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        started = self.stop.elapsed
        try:
            yield
        finally:
            vars(self.statistics)[f"{phase}_seconds"] += self.stop.elapsed - started
