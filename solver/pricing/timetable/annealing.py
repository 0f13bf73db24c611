"""The pricer that an island runs on a timetable: it anneals the sensors of one region."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array, Ragged
from solver.kernels import timetable
from solver.kernels.bits import gumbel_noise
from solver.kernels.timetable import SLOTS, Block, Heat, Shared
from solver.pricing.contract import Answer, Request
from solver.pricing.timetable.layout import layout_of, renumbered
from solver.pricing.timetable.regions import Atlas
from solver.pricing.workspace import Workspace

_DEALS, _LEAST_SWEEPS = 4, 8  # slots are dealt into blocks this often in a call, but each deal costs about a sweep
_AT_ONCE = 20_000  # sensors between looks at the clock
_AT_ONCE_LEVELLING = 500  # and between looks at the lacks, which a few moves often settle
_GROWTH, _FADING = 0.2, 0.99  # of a bonus in a sweep: targets for being short, and a factor in any case
_CONCERN, _MOST_CONCERN = 1.25, 100  # growth of a penalty in each sweep in which its sensor is stranded, and its limit
_PULLING = 0.05  # in levelling, a slot's targets gain this weight in each sweep that leaves it short
_EARLY = 0.3  # where targets may be left out, little, so that sources gather on the same ones
_FORBIDDEN = -1e6  # the score of a slot that a block does not have


class Round(NamedTuple):
    """The request's task. Its solution is the timetable, and the answer has the same slots for the moved sensors."""

    tokens: Array  # [sensor]
    lack: Array  # [layer, slot]
    floors: Array  # [item]: the slots in which it must be watched
    waste: Array  # [item]
    weight: Array  # [layer]
    stiffness: Array  # [layer]
    temperatures: Array  # [sweep]
    stranding: Array  # [sweep]
    levelling: bool  # only slots that lack targets pull, and it ends once none does


class Annealing:
    """The request's part is a region: which of how many, and the seed of the cuts."""

    kind = "heuristic"

    def __init__(self, workspace: Workspace) -> None:
        model, self.random = workspace.model, workspace.random
        self.atlas = Atlas(model, layout := layout_of(model))
        self.order: Array = np.append(self.atlas.order, np.flatnonzero(layout.modes.sizes == 0))
        self.layout, self.modes = renumbered(layout, self.order)
        self.sensor_places, self.mode_places = np.argsort(self.order).astype(np.uint32), np.full(len(model.sensor), -1)
        self.mode_places[self.modes] = np.arange(len(self.modes))
        self.worth, self.bonus = np.zeros(model.sensors), np.zeros(model.items, np.float32)
        self.early = np.where(model.whole, 1, _EARLY).astype(np.float32)
        self.concern = np.ones(len(self.layout.rooted))

    def price(self, request: Request) -> Answer:
        task, layout, (index, count, seed) = request.task, self.layout, request.part or (0, 1, 0)
        moved, near = self.atlas.region(index, count, seed)
        movable, near, tokens = self.sensor_places[moved], near[self.order], task.tokens[self.order]
        covers, lack = request.solution.covers, (task.lack + index) // count  # each region makes up its share
        places = self.mode_places[covers.values]  # free relays have none
        covers = Ragged(covers.starts, places.astype(np.uint32)).where((places >= 0) & near[layout.sensor[places]])
        spent = np.bincount(layout.sensor[covers.values], layout.drain[covers.values], len(tokens))
        shared = self._shared(task, tokens + 1e-9 - spent)
        self.has_floors = bool(task.floors.any())
        sweeps = len(task.temperatures)
        every = sweeps if covers.length <= SLOTS else max(_LEAST_SWEEPS, -(-sweeps // _DEALS))
        for first in range(0, sweeps, every):
            hands = self._deal(lack)
            shared.short[:] = task.floors
            blocks = [self._block(shared, covers.take(hand), lack[:, hand]) for hand in hands]
            for sweep in range(first, min(first + every, sweeps)):
                if done := self._sweep(request, blocks, shared, movable, sweep):
                    break
            for hand, block in zip(hands, blocks, strict=True):
                lack[:, hand] = block.lack[:, : len(hand)]
            kept = movable if done or first + every >= sweeps else np.flatnonzero(near)
            modes = layout.modes.take(np.sort(kept)).values
            covers = Ragged.join([_covers(block, modes, len(hand)) for hand, block in zip(hands, blocks, strict=True)])
            covers = covers.take(np.argsort(np.concatenate(hands)))
            if done:
                break
        return Answer(Ragged(covers.starts, self.modes[covers.values]), moved=moved)

    def _shared(self, task: Round, left: Array) -> Shared:
        layers = task.weight.astype(np.float32), task.stiffness.astype(np.float32)
        floats, integers = np.zeros((4, SLOTS), np.float32), np.zeros((3, SLOTS), np.int32)
        short, force = np.zeros(len(self.bonus), np.int32), np.zeros((len(task.weight), SLOTS), np.float32)
        return Shared(
            left,
            self.worth,
            self.concern,
            short,
            self.bonus,
            task.waste,
            *layers,
            self.early,
            gumbel_noise(),
            force,
            *floats,
            *integers,
        )

    def _deal(self, lack: Array) -> list[Array]:
        """The slots of each block. Each gets its share of the weak ones, so that it can level them by itself."""
        slots, blocks = lack.shape[1], -(-lack.shape[1] // SLOTS)
        chance = np.random.RandomState(int(self.random[0]) % 2**32)
        ranked = np.argsort(lack.max(axis=0) + chance.rand(slots))
        hands = np.argsort(chance.rand(-(-slots // blocks), blocks), axis=1).ravel()[:slots]
        return [ranked[hands == block] for block in range(blocks)]

    def _block(self, shared: Shared, covers: Ragged, lack: Array) -> Block:
        nodes = len(self.layout.rooted)
        block = Block(
            slots=np.zeros(len(self.layout.sensor), np.uint64),
            sources=np.zeros((len(self.bonus), SLOTS), np.uint8),
            lack=np.zeros((len(lack), SLOTS), np.int32),
            pull=np.zeros((len(lack), SLOTS), np.float32),
            closed=np.where(np.arange(SLOTS) < covers.length, 0, _FORBIDDEN).astype(np.float32),
            on=np.zeros(nodes, np.uint64),
            inner=np.zeros((nodes, SLOTS), np.uint8),
            served=np.zeros(nodes, np.uint64),
        )
        timetable.load(self.layout, block, shared, covers)
        block.lack[:], block.lack[:, : covers.length] = 0, lack
        return block

    def _sweep(self, request: Request, blocks: list[Block], shared: Shared, sensors: Array, sweep: int) -> bool:
        """Returns whether levelling is done."""
        task = request.task
        at_once = _AT_ONCE_LEVELLING if task.levelling else _AT_ONCE
        for index, block in enumerate(blocks):
            least = 0.0 if task.levelling else -np.inf
            heat = Heat(float(task.temperatures[sweep]), float(task.stranding[sweep]), least, 1 / (len(blocks) - index))
            for first in range(0, len(sensors), at_once):
                if task.levelling and block.lack.max() <= 0 and shared.short.max() <= 0:
                    break
                timetable.sweep(self.layout, block, shared, sensors[first : first + at_once], heat, self.random)
                request.stop.check()
            if task.levelling:
                block.pull[:] = np.maximum(block.pull + _PULLING * np.sign(block.lack), 0)

        if len(self.concern):
            stranded = np.any([block.on & ~block.served for block in blocks], axis=0) & ~self.layout.rooted
            self.concern[:] = np.minimum(self.concern**_FADING * np.where(stranded, _CONCERN, 1), _MOST_CONCERN)
        if self.has_floors:
            self.bonus[:] = self.bonus * _FADING + _GROWTH * (shared.short > 0)
        return task.levelling and shared.short.max() <= 0 and all(block.lack.max() <= 0 for block in blocks)


def _covers(block: Block, modes: Array, slots: int) -> Ragged:
    sizes = np.zeros(slots, np.int64)
    timetable.unload(block, modes, sizes, np.zeros(0, np.uint32))
    covers = Ragged.from_sizes(sizes, np.empty(sizes.sum(), np.uint32))
    timetable.unload(block, modes, covers.starts.copy(), covers.values)
    return covers
