"""GCG: Carrabs, Cerulli, D'Ambrosio and Raiconi (2015), with the parameters of its table 1."""

from dataclasses import dataclass

from solver.algorithms.baselines import genetic
from solver.algorithms.baselines.genetic import PublishedGa, WholePopulation
from solver.algorithms.baselines.strategy import WithGa
from solver.kernels.published.gcg import breed
from solver.kernels.published.population import GaLimits
from solver.pricing.contract import Pricer
from solver.workspace import Workspace


@dataclass(frozen=True)
class Gcg(WithGa):
    population: int = genetic.population(50)
    max_initial_duplicates: int = genetic.max_initial_duplicates(100)
    max_duplicates: int = genetic.max_duplicates(100)
    max_iterations: int = genetic.max_iterations(2000)

    def new_ga(self, workspace: Workspace) -> PublishedGa:
        limits = GaLimits(self.max_initial_duplicates, False, self.max_iterations, self.max_duplicates, False)
        return PublishedGa(workspace, breed, self.population, limits)

    def first_population(self, workspace: Workspace) -> Pricer:
        return WholePopulation.of(self.new_ga(workspace))
