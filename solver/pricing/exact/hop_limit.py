"""The hop limit in the pricing integer program of mip.py: every route has at most H links.

The formulation is a compact one on a layered graph. Let z_v = 1 if sensor v is on. The binary u[v, h] says that v is on
and has a route of h links. For each sensor v,

    sum of u[v, h] over h = z_v
    u[v, h] <= sum of u[w, h - 1] over the neighbours w of v        for each h from 2 to H,

and u[v, 1] exists only if v has a link to the base station.
"""

import numpy as np

from instances.ragged import Array, runs
from solver.model.routes import parents_in
from solver.pricing.exact.mip import Extension, Formulation


class HopLayers(Extension):
    """The hop limit as a layered graph, with one copy of each sensor for each length that its route may have.

    It implies connectivity. The model must have a hop limit.
    """

    def extend(self, formulation: Formulation) -> None:
        model = formulation.model
        assert model.links is not None and model.least_hops is not None and model.max_hops is not None
        sensors = np.arange(model.sensor_count)
        least_hops = model.least_hops
        # A neighbour of the base always has a route of one link, so it needs no other copy.
        most_hops = np.where(least_hops == 1, 1, model.max_hops)
        copy_counts = np.where(least_hops <= most_hops, most_hops - least_hops + 1, 0)
        sensor_of_copy = sensors.repeat(copy_counts)
        hops_of_copy = runs(least_hops, copy_counts)
        first_copy = copy_counts.cumsum() - copy_counts
        copies = formulation.program.add_columns(np.zeros(len(sensor_of_copy)), upper=1, integer=True)

        # A sensor that is on uses exactly one of its copies. The equation is added as two inequalities.
        zeros = np.zeros(model.sensor_count)
        for sign in (1, -1):
            formulation.add_rows(zeros, (sensor_of_copy, copies, sign), (model.sensor_of, formulation.modes, -sign))

        # A copy with a route of h > 1 links needs a neighbour's copy with a route of h - 1 links.
        children = np.flatnonzero(hops_of_copy > 1)
        neighbours = model.links.take(sensor_of_copy[children])
        rows = neighbours.owners
        parents = neighbours.values
        offsets = hops_of_copy[children][rows] - 1 - least_hops[parents]
        exists = (offsets >= 0) & (offsets < copy_counts[parents]) & (parents != sensor_of_copy[children][rows])
        parent_copies = copies[first_copy[parents[exists]] + offsets[exists]]
        own_copies = (np.arange(len(children)), copies[children], 1)
        formulation.add_rows(np.zeros(len(children)), own_copies, (rows[exists], parent_copies, -1))


class LazyHopLayers(HopLayers):
    """Adds the layered graph only once CBC has returned a cover with a route that is too long.

    The layers multiply the size of the program, and a generous limit seldom matters to the cheapest cover. This
    extension must follow one that makes covers connected.
    """

    def __init__(self) -> None:
        self.is_needed = False

    def extend(self, formulation: Formulation) -> None:
        if self.is_needed:
            super().extend(formulation)

    def admit(self, formulation: Formulation, cover: Array) -> Array | None:
        if (parents_in(formulation.model, cover) >= 0).all():
            return cover
        self.is_needed = True
        return None
