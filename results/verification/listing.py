"""Every cover of a small network that a schedule could need, found sensor by sensor."""

from typing import NamedTuple

import numpy as np

from instances import settings
from instances.ragged import Array
from results.verification.cheapest import CoverProgram

_MOST_CELLS = 2 * 10**7  # of the partial covers in hand; a pass over them takes a tenth of a second
_MOST_SENSORS = 200  # more never stay within that


class Covers(NamedTuple):
    drains: Array  # [cover, sensor]
    watched: Array  # [cover, item]: the targets of each layer that was asked for


def list_covers(program: CoverProgram, ceiling: float, layers: list[str | None]) -> Covers | None:
    """Those that cost at most `ceiling`, less some that drain more to watch the same. None if there are too many."""
    network, rules, count = program.network, program.rules, len(program.network.sensors)
    targets, names, modes = len(network.targets), list(program.layers), len(program.owner)
    if count > _MOST_SENSORS or modes * targets * len(names) > _MOST_CELLS:
        return None
    seen = np.zeros((modes, len(names), targets), np.uint8)
    seen[program.watches.owners, :, program.watches.values] = 1
    seen *= np.array([[name in (None, family) for name in names] for family in network.families])[
        program.owner, :, None
    ]
    depths = np.ones((len(names), targets), np.uint8)
    depths[0] = settings.redundancies(network, rules)
    needs = np.array([rules.needed(network), *(rules.quotas.get(name or "", 0) for name in names[1:])])
    rewards = -program.costs[np.array([*program.layers.values()])]
    own = [np.flatnonzero(program.owner == sensor) for sensor in range(count)]
    to_come = sum(seen[mine].max(axis=0, initial=0).astype(np.int16) for mine in own)

    chosen = np.zeros((1, 0), np.int32)  # [cover, sensor]: its mode, or -1
    counts, prices = np.zeros((1, *depths.shape), np.uint8), np.array([program.standing])
    for mine in own:
        program.deadline.check()
        if len(chosen) * (len(mine) + 1) * (depths.size + count) > _MOST_CELLS:
            return None
        to_come = to_come - seen[mine].max(axis=0, initial=0)
        parts = [(np.column_stack([chosen, np.full(len(chosen), -1, np.int32)]), counts, prices)]
        for mode in mine:  # a source that adds nothing might as well idle, or only forward
            more = np.minimum(counts + seen[mode], depths)
            adds = (more != counts).any(axis=(1, 2)) | (mode >= program.sources)
            picks = np.column_stack([chosen[adds], np.full(adds.sum(), mode, np.int32)])
            parts.append((picks, more[adds], prices[adds] + program.costs[mode]))
        chosen, counts, prices = map(np.concatenate, zip(*parts, strict=True))
        possible = counts + to_come >= depths
        kept = (possible.sum(axis=2) >= needs).all(axis=1)
        kept &= prices - np.einsum("clt,lt->c", possible, rewards) <= ceiling
        if network.required is not None:
            kept &= possible[:, 0, network.required].all(axis=1)
        chosen, counts, prices = chosen[kept], counts[kept], prices[kept]
    if program.links is not None:
        kept = _connected(chosen >= 0, program.links.toarray().astype(np.float32), rules.max_hops or count)
        chosen, counts = chosen[kept], counts[kept]
    watched = (counts >= depths)[:, [names.index(name) for name in layers]].reshape(len(chosen), len(layers) * targets)
    return _thriftiest(Covers(np.append(program.drains, rules.idle_drain)[chosen], watched), program)


def _connected(on: Array, links: Array, most_hops: int) -> Array:
    """[cover]: whether each sensor that is `on` in it reaches a base over at most `most_hops` links."""
    near = links[-1, :-1] > 0
    reached = on & near
    for _ in range(most_hops - 1):
        # A product of 0/1 matrices has no NaN, but OpenBLAS on AVX-512 can warn of one in an unused vector lane.
        with np.errstate(invalid="ignore"):
            further = on & (near | (reached @ links[:-1, :-1] > 0))
        if (further == reached).all():
            break
        reached = further
    return (reached == on).all(axis=1)


def _thriftiest(covers: Covers, program: CoverProgram) -> Covers:
    """Of covers that differ in one sensor's drain alone, the one in which it is least."""
    levels = np.unique(np.append(program.drains, program.rules.idle_drain))
    rows = np.hstack([np.searchsorted(levels, covers.drains), np.packbits(covers.watched, axis=1)]).astype(np.uint16)
    kept = np.arange(len(rows))
    for sensor in range(covers.drains.shape[1]):
        program.deadline.check()
        kept = kept[np.argsort(rows[kept, sensor], kind="stable")]
        others = np.ascontiguousarray(rows[kept])
        others[:, sensor] = 0
        kept = kept[np.unique(others.view(f"V{2 * rows.shape[1]}").ravel(), return_index=True)[1]]
    return Covers(covers.drains[kept], covers.watched[kept])
