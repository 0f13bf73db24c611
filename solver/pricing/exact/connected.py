"""Two ways to make the pricing integer program of mip.py ask for a connected cover.

Below, x_m = 1 if mode m is on, y_t = 1 if target t is watched, and z_s is the sum of x_m over the modes of sensor s.

`Flow` is a compact formulation with a single commodity. Each radio link into a sensor carries a flow f >= 0. With n
sensors, each sensor s has

    (flow into s) - (flow out of s) = z_s
    (flow into s) <= n z_s.

`Separators` generates cuts instead. A *separator* N is a set of sensors whose removal cuts some other sensors off from
the base. Every connected cover satisfies

    z_s <= sum of z_v over v in N                                      for each sensor s that N cuts off
    y_t <= sum of z_v over v in N + sum of x_m over t's near watchers  for each target t,

where a *near watcher* of t is a mode that watches t and whose sensor has a route to the base that avoids N.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.model.model import Model
from solver.model.prices import Prices
from solver.model.routes import spanning_tree, with_relays
from solver.parameters import Parameters, parameter
from solver.pricing.exact.mip import Extension, Formulation


class Flow(Extension):
    """Connectivity as a flow: the base sends one unit to each sensor that is on, through sensors that are on.

    The formulation is from section 3.2 of the report on roles by Carrabs, Cerulli, D'Ambrosio and Raiconi (2015).
    """

    def extend(self, formulation: Formulation) -> None:
        model = formulation.model
        assert model.links is not None
        # An arc leads from a sensor or the base to another sensor. The base is the node after the last sensor.
        is_arc = (model.links.owners != model.links.values) & (model.links.values < model.sensor_count)
        tails = model.links.owners[is_arc]
        heads = model.links.values[is_arc]
        flows = formulation.program.add_columns(np.zeros(len(tails)))
        leaves_sensor = tails < model.sensor_count
        zeros = np.zeros(model.sensor_count)
        # For each sensor: inflow - outflow = 1 if it is on, else 0. The equation is added as two inequalities.
        for sign in (1, -1):
            inflow = (heads, flows, sign)
            outflow = (tails[leaves_sensor], flows[leaves_sensor], -sign)
            consumption = (model.sensor_of, formulation.modes, -sign)
            formulation.add_rows(zeros, inflow, outflow, consumption)
        # For each sensor: inflow <= the number of sensors if it is on, else 0.
        formulation.add_rows(zeros, (heads, flows, 1), (model.sensor_of, formulation.modes, -model.sensor_count))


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


@dataclass(frozen=True)
class SeparatorParameters(Parameters):
    """How many separator cuts are kept from one pricing problem to the next."""

    kept_cuts: int = parameter(
        1500,
        "How many of the latest cuts are kept when the prices change. More slow CBC down by more than they save.",
        least=1,
    )


_DEFAULTS = SeparatorParameters()


class Separators(Extension):
    """Connectivity by cuts: it rejects each disconnected solution, and adds separator inequalities that cut it off.

    The cuts hold under any prices, so one instance should serve all the pricing problems of a model.
    """

    def __init__(self, parameters: SeparatorParameters = _DEFAULTS) -> None:
        self.parameters = parameters
        self.cuts: list[SensorCut | TargetCut] = []
        self._last_prices: Prices | None = None

    def extend(self, formulation: Formulation) -> None:
        """Add the stored cuts to the program, after dropping the oldest if the prices have changed.

        No cut is dropped while the prices stay the same, so CBC cannot return a rejected solution again.
        """
        if self._last_prices is None or not formulation.prices.equals(self._last_prices):
            self._last_prices = formulation.prices
            self.cuts = self.cuts[-self.parameters.kept_cuts :]
        premises = Ragged.of([cut.premise_columns(formulation) for cut in self.cuts])
        modes = Ragged.of([cut.modes for cut in self.cuts])
        # A cut says that if its premise holds (a sensor watches, or a target is watched), one of its modes is on:
        # sum(premise columns) - sum(modes) <= 0. A premise with no columns is the constant 1.
        limits = np.where(premises.sizes == 0, -1.0, 0.0)
        formulation.add_rows(limits, (premises.owners, premises.values, 1), (modes.owners, modes.values, -1))

    def admit(self, formulation: Formulation, cover: Array) -> Array | None:
        """Return the cover's watching sensors and the relays that link them to the base, or None if one has no route.

        A route may use the sensors that are on in `cover`, and any relay that costs nothing. Before None is returned,
        cuts that exclude this solution are stored.
        """
        model = formulation.model
        assert model.links is not None and model.can_relay is not None
        sources = cover[cover < model.source_count]
        is_on = model.can_relay & (formulation.prices.costs.mode[model.source_count :] == 0)
        is_on[model.sensor_of[cover]] = True
        parents = spanning_tree(model.links, is_on)
        disconnected = sources[parents[model.sensor_of[sources]] < 0]
        if not len(disconnected):
            return with_relays(model, sources, parents)
        # The sensors next to the base's connected component are all off, and every route to the base from a
        # disconnected sensor passes one of them.
        self._add_cuts(model, disconnected, _neighbours_of(model.links, parents >= 0))
        self._cut_off_components(model, disconnected, is_on)
        return None

    def _cut_off_components(self, model: Model, disconnected: Array, is_on: Array) -> None:
        """Add connectivity cuts for each group of active sensors that watches targets but cannot reach the base.

        A group is a connected component of the mask `is_on`. `disconnected` lists the sensing modes (a sensor with its
        power and direction) that have no route. A group's cuts ask for one of its neighbours to be on, counting only
        those that the base can reach without passing another of its neighbours.
        """
        assert model.links is not None and model.can_relay is not None
        while len(disconnected):
            component = spanning_tree(model.links, is_on, model.sensor_of[disconnected[0]]) >= 0
            neighbours = _neighbours_of(model.links, component)
            base_side = spanning_tree(model.links, model.can_relay & ~neighbours[:-1]) >= 0
            separator = neighbours & _neighbours_of(model.links, base_side)
            in_component = component[model.sensor_of[disconnected]]
            self._add_cuts(model, disconnected[in_component], separator)
            disconnected = disconnected[~in_component]

    def _add_cuts(self, model: Model, sources: Array, separator: Array) -> None:
        """Add a connectivity cut for each sensor that is cut off from the base, and for each target that it watches.

        `sources` are those sensors' sensing modes. A mode is one way for a sensor to be on, such as in one direction.
        `separator` is a mask over the sensors and then the base. Every route from `sources` to the base passes it.
        """
        assert model.links is not None and model.can_relay is not None
        base_side = spanning_tree(model.links, model.can_relay & ~separator[:-1]) >= 0
        separator_modes = np.flatnonzero((separator[:-1] & model.can_relay)[model.sensor_of])
        for sensor in model.sensor_of[sources]:
            source_modes = np.arange(model.mode_starts[sensor], model.mode_starts[sensor + 1])
            self.cuts.append(SensorCut(separator_modes, source_modes))
        for target in np.unique(model.watches.take(sources).values):
            watchers = model.watchers.row(target)
            # A target that needs more sensors at once than can reach it has no listed watchers, and no binary in the
            # program. Its cut would treat it as a target that every cover must watch, and so would cut off valid
            # covers.
            if not len(watchers):
                continue
            near_watchers = watchers[base_side[model.sensor_of[watchers]]]
            self.cuts.append(TargetCut(np.append(separator_modes, near_watchers), target))


def _neighbours_of(links: Ragged, inside: Array) -> Array:
    """Return a mask of the nodes that are outside the mask `inside` and have a link to a node in it."""
    is_linked = np.bincount(links.take(np.flatnonzero(inside)).values, minlength=links.length) > 0
    return is_linked & ~inside
