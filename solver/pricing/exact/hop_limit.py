"""Two ways to make the pricing integer program of mip.py ask that every route has at most H links.

Below, z_v = 1 if sensor v is on, and y_t = 1 if target t is watched.

`HopLayers` is a compact formulation on a layered graph. The binary u[v, h] says that sensor v is on and has a route of
h links. For each sensor v,

    sum of u[v, h] over h = z_v
    u[v, h] <= sum of u[w, h - 1] over the neighbours w of v        for each h from 2 to H,

and u[v, 1] exists only if v has a link to the base station.

`jump_cuts` generates cuts instead. Take a set of sensors in which sensor s has no route of at most H links. Every such
route must leave the set, and the first sensor on it that is outside the set, seen from the base, is a *jump*. So

    z_s <= sum of z_v over the possible jumps v,

which are the sensors v outside the set with (links from the base to v through the set) + (links from v to s) <= H.
"""

from collections.abc import Iterator

import numpy as np

from instances.ragged import Array, runs
from solver.model.model import Model
from solver.model.routes import hop_counts
from solver.pricing.exact.cuts import SensorCut, TargetCut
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


def jump_cuts(model: Model, is_on: Array, stranded: Array) -> Iterator[SensorCut | TargetCut]:
    """Yield a cut for each of the source modes `stranded`, and for each target that they watch.

    These modes have no route within the hop limit through the sensors in the mask `is_on`.
    """
    assert model.links is not None and model.can_relay is not None and model.max_hops is not None
    # For a sensor that is off, `from_base` counts the links of a route on which it alone is off.
    hops = hop_counts(model.links, is_on)
    from_base = np.minimum.reduceat(hops[model.links.values], model.links.starts[:-1])[:-1] + 1
    is_off = model.can_relay & ~is_on

    def modes_of_jumps(ends: Array) -> Array:
        """The modes of the sensors that may be the jump on a route from one of the sensors `ends`."""
        assert model.links is not None and model.can_relay is not None and model.max_hops is not None
        to_ends = hop_counts(model.links, model.can_relay, ends)[:-1]
        return np.flatnonzero((is_off & (from_base + to_ends <= model.max_hops))[model.sensor_of])

    for sensor in model.sensor_of[stranded]:
        source_modes = np.arange(model.mode_starts[sensor], model.mode_starts[sensor + 1])
        yield SensorCut(modes_of_jumps(np.array([sensor])), source_modes)
    for target in np.unique(model.watches.take(stranded).values):
        watchers = model.watchers.row(target)
        has_route = hops[model.sensor_of[watchers]] <= model.max_hops
        # A target without listed watchers has no binary in the program, and must get no cut.
        if len(watchers):
            jumps = modes_of_jumps(np.unique(model.sensor_of[watchers[~has_route]]))
            yield TargetCut(np.append(jumps, watchers[has_route]), target)
