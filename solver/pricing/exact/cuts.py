"""The two forms of a cut with which the pricing integer program excludes covers that lack a valid route."""

from typing import NamedTuple

from instances.ragged import Array
from solver.pricing.exact.mip import Formulation


class SensorCut(NamedTuple):
    """The inequality: if a certain sensor watches targets, then a sensor that separates it from the base is on.

    A mode is one way for a sensor to be on, and has a binary column. `source_modes` are those in which the first sensor
    watches targets. `modes` are those of a set of sensors that every route from it to the base must pass.
    """

    modes: Array
    source_modes: Array

    def premise_columns(self, formulation: Formulation) -> Array:
        """Return the columns whose sum is 1 if the sensor is on to watch targets, and not merely to relay."""
        return self.source_modes


class TargetCut(NamedTuple):
    """The inequality: if `target` is watched, then one of `modes` (ways for a sensor to be on) is used."""

    modes: Array
    target: int

    def premise_columns(self, formulation: Formulation) -> Array:
        """Return the column that is 1 if the target is watched, or no column if every cover must watch the target."""
        columns = formulation.watched[[self.target]]
        return columns[columns >= 0]
