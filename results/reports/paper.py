"""A paper's own tables, with our figures beside the published ones."""

import numpy as np
import pandas as pd

from instances.suites.papers import PAPERS
from results.comparison import Comparison, mixed_conditions
from results.loading import Results
from results.reports import overall
from results.reports.report import Report
from results.reports.scenarios import Scenarios
from results.reports.table import Table


class PaperReport(Report):
    def __init__(self, results: Results, name: str) -> None:
        super().__init__(results)
        self.name = name

    def blocks(self) -> list[Table | str]:
        runs, tables = self.results.runs, []
        if any("w_min" in table.measures for table in PAPERS[self.name]):
            runs = runs.assign(w_min=runs.w_min.fillna(runs.run_id.map(_least_family_times(self.results))))
        for table in PAPERS[self.name]:
            own = runs[(runs.suite == table.suite) & runs.algorithm.isin(table.algorithms.split())]
            if len(own := own.query(table.where, engine="python")):
                scenarios = Scenarios(Comparison(table.suite, own))
                tables.append(scenarios.beside(f"Table {table.number}: {table.suite}", table.measures.split()))
        failures = filter(None, map(overall.failures, self.comparisons))
        return [*self._notices(), *mixed_conditions(runs), *tables, *failures]

    def terminal_blocks(self, width: int) -> list[Table | str]:
        """The tables keep the paper's layout at any width."""
        return self.blocks()

    def _page(self) -> str:
        from results.reports.page import page

        return page(self.name, self.blocks())


def _least_family_times(results: Results) -> pd.Series:
    """By run: the `w_min` that a schedule happens to have without fairness. Its sensors must see all round."""
    runs, least = results.runs[results.runs.w_min.isna()].set_index("run_id"), {}
    for run_id, covers in results.schedules[results.schedules.run_id.isin(runs.index)].groupby("run_id"):
        network = results.network(runs.network_id[run_id])
        places = {name: place for place, name in enumerate(network.sensors)}
        times = np.zeros((len(network.family_names), len(network.targets)))
        for duration, names in zip(covers.duration, covers.sensors, strict=True):
            reach = network.reach.take(on := np.array([places[name] for name in names]))
            times[network.family_of[on][reach.owners], reach.values] += duration  # a repeated place counts once
        least[run_id] = times.min()
    return pd.Series(least, dtype=float)
