"""Two ways to ask an integer program for a connected cover."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.model.model import Model
from solver.model.routes import spanning_tree, with_relays
from solver.pricing.exact.mip import Extension, Formulation

_MOST_CUTS = 1500  # carried over to new prices; more slow CBC by more than finding them again does


class Flow(Extension):
    """The base sends one unit to each sensor that is on (Carrabs et al., roles, section 3.2)."""

    def extend(self, formulation: Formulation) -> None:
        model = formulation.model
        assert model.links is not None
        tails, heads = model.links.owners, model.links.values
        arcs = (tails != heads) & (heads < model.sensor_count)
        tails, heads = tails[arcs], heads[arcs]
        flows = formulation.program.add_columns(np.zeros(len(tails)))
        inner, nothing = tails < model.sensor_count, np.zeros(model.sensor_count)
        for sign in (1, -1):
            kept = (model.sensor_of, formulation.modes, -sign)
            formulation.add(nothing, (heads, flows, sign), (tails[inner], flows[inner], -sign), kept)
        formulation.add(nothing, (heads, flows, 1), (model.sensor_of, formulation.modes, -model.sensor_count))


class Cut(NamedTuple):
    """One of `modes` is on if one of `causes` is on or, when there are no causes, if `target` is watched."""

    modes: Array
    causes: Array
    target: int = -1


class Separators(Extension):
    """Cuts off disconnected covers as they appear. The cuts hold under any prices, so they are kept."""

    def __init__(self) -> None:
        self.cuts: list[Cut] = []
        self._prices: object = None

    def extend(self, formulation: Formulation) -> None:
        if formulation.prices is not self._prices:
            self._prices, self.cuts = formulation.prices, self.cuts[-_MOST_CUTS:]
        columns = [formulation.watched[[cut.target]] if cut.target >= 0 else cut.causes for cut in self.cuts]
        causes, modes = Ragged.of([c[c >= 0] for c in columns]), Ragged.of([cut.modes for cut in self.cuts])
        formulation.add(-1.0 * (causes.sizes == 0), (causes.owners, causes.values, 1), (modes.owners, modes.values, -1))

    def admit(self, formulation: Formulation, cover: Array) -> Array | None:
        model = formulation.model
        assert model.links is not None and model.can_relay is not None
        sources = cover[cover < model.source_count]
        on = model.can_relay & (formulation.prices.costs.mode[model.source_count :] == 0)
        on[model.sensor_of[cover]] = True
        parents = spanning_tree(model.links, on)
        loose = sources[parents[model.sensor_of[sources]] < 0]
        if not len(loose):
            return with_relays(model, sources, parents)
        self._separate(model, loose, _border(model.links, parents >= 0))
        while len(loose):
            island = spanning_tree(model.links, on, model.sensor_of[loose[0]]) >= 0
            border = _border(model.links, island)
            outside = spanning_tree(model.links, model.can_relay & ~border[:-1]) >= 0
            self._separate(model, loose[island[model.sensor_of[loose]]], border & _border(model.links, outside))
            loose = loose[~island[model.sensor_of[loose]]]
        return None

    def _separate(self, model: Model, loose: Array, separator: Array) -> None:
        assert model.links is not None and model.can_relay is not None
        before = spanning_tree(model.links, model.can_relay & ~separator[:-1]) >= 0
        crossing = np.flatnonzero((separator[:-1] & model.can_relay)[model.sensor_of])
        for sensor in model.sensor_of[loose]:
            self.cuts.append(Cut(crossing, np.arange(*model.mode_starts[sensor : sensor + 2])))
        for target in np.unique(model.watches.take(loose).values):
            watchers = model.watchers.row(target)
            self.cuts.append(Cut(np.append(crossing, watchers[before[model.sensor_of[watchers]]]), loose[:0], target))


def _border(links: Ragged, inside: Array) -> Array:
    touched = np.bincount(links.take(np.flatnonzero(inside)).values, minlength=links.length) > 0
    return touched & ~inside
