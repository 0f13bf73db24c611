"""GCG: Carrabs, Cerulli, D'Ambrosio and Raiconi (2015), with the parameters of its table 1."""

from dataclasses import dataclass

from solver.algorithms.baselines.common import FirstPopulation, MipPricer, PublishedGa
from solver.algorithms.parameters import Proving
from solver.generation.context import Plan
from solver.kernels.published.gcg import breed
from solver.kernels.published.population import Limits
from solver.workspace import Workspace


@dataclass(frozen=True)
class Gcg(Proving):
    population: int = 50
    max_initial_duplicates: int = 100
    max_duplicates: int = 100
    max_iterations: int = 2000

    def own_plan(self, workspace: Workspace) -> Plan:
        limits = Limits(self.max_initial_duplicates, False, self.max_iterations, self.max_duplicates, False)
        ga = PublishedGa(workspace, breed, self.population, limits)
        return Plan([FirstPopulation(ga)], [ga, MipPricer(workspace)])
