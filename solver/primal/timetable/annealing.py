"""The pricer that an island runs on a timetable: it anneals the sensors of one region."""

from typing import NamedTuple

import numpy as np

from instances.ragged import Array
from solver.kernels import timetable
from solver.kernels.bits import gumbel_noise
from solver.kernels.timetable import SLOTS, Block, Heat, Layout, Shared
from solver.pricing.contract import PricingRequest, PricingResult
from solver.primal.timetable.layout import Excerpt, excerpt, layout_of
from solver.primal.timetable.regions import Atlas
from solver.primal.timetable.slots import Timetable
from solver.stop import Stop
from solver.workspace import Workspace

_DEALS, _LEAST_SWEEPS = 4, 8  # slots are dealt into blocks this often in a call, but each deal costs about a sweep
_AT_ONCE = 20_000  # sensors between looks at the clock
_AT_ONCE_LEVELLING = 500  # and between looks at the lacks, which a few moves often settle
_GROWTH, _FADING = 0.2, 0.99  # of a bonus in a sweep: targets for being short, and a factor in any case
_CONCERN, _MOST_CONCERN = 1.25, 100  # growth of a penalty in each sweep in which its sensor is stranded, and its limit
_PULLING = 0.05  # in levelling, a slot's targets gain this weight in each sweep that leaves it short
_EARLY = 0.3  # where targets may be left out, little, so that sources gather on the same ones
_FORBIDDEN = -1e6  # the score of a slot that a block does not have


class Multipliers(NamedTuple):
    """What the search has learnt. It travels with the timetable, since the regions move."""

    worth: Array  # [sensor]; `Shared` describes these three
    concern: Array  # [sensor]
    bonus: Array  # [item]

    @staticmethod
    def initial(layout: Layout) -> "Multipliers":
        sensors, nodes, items = layout.modes.length, len(layout.rooted), len(layout.depth)
        return Multipliers(np.zeros(sensors, np.float32), np.ones(nodes, np.float32), np.zeros(items, np.float32))

    def take(self, sensors: Array, items: Array) -> "Multipliers":
        concern = self.concern[np.append(sensors, -1)] if len(self.concern) else self.concern  # the base is last
        return Multipliers(self.worth[sensors], concern, self.bonus[items])


class Round(NamedTuple):
    """The request's task. Sensors, modes and items are those of `Annealing.whole`."""

    timetable: Timetable
    multipliers: Multipliers
    tokens: Array  # [sensor]
    floors: Array  # [item]: the slots in which it must be watched
    waste: Array  # [item]
    weight: Array  # [layer]
    stiffness: Array  # [layer]
    temperatures: Array  # [sweep]
    stranding: Array  # [sweep]
    levelling: bool  # only slots that lack targets pull, and it ends once none does


class Piece(NamedTuple):
    """The answer: the sensors that could move, their modes and items, and what became of them."""

    sensors: Array
    modes: Array
    items: Array
    timetable: Timetable  # with the levels that were gained
    multipliers: Multipliers

    def put_into(self, timetable: Timetable, multipliers: Multipliers) -> None:
        """No two regions move the watchers of one item, so their gains add up."""
        timetable.words[:, self.modes] = self.timetable.words
        timetable.levels[:] += self.timetable.levels
        multipliers.worth[self.sensors], multipliers.bonus[self.items] = self.multipliers.worth, self.multipliers.bonus
        if len(multipliers.concern):
            multipliers.concern[self.sensors] = self.multipliers.concern[:-1]


class Annealing:
    """The request's part is a region: which of how many, and the seed of the cuts."""

    kind = "heuristic"

    def __init__(self, workspace: Workspace) -> None:
        self.model, self.random = workspace.model, workspace.random
        self.atlas = Atlas(self.model, layout := layout_of(self.model))
        self.whole = excerpt(layout, self.atlas.order)
        self.early = np.where(self.model.needs_all, 1, _EARLY).astype(np.float32)

    def price(self, request: PricingRequest) -> PricingResult:
        task, (index, count, seed) = request.task, request.part or (0, 1, 0)
        part, movable = self._region(index, count, seed)
        layout, sensors = part.layout, np.flatnonzero(movable).astype(np.uint32)
        modes, touched = np.flatnonzero(movable[layout.sensor]), np.zeros(len(part.items), bool)
        touched[layout.items.values[movable[layout.sensor].repeat(layout.items.sizes)]] = True
        share = (self.model.needs[:, None] - task.timetable.levels + index) // count  # of what each slot lacks
        own = task._replace(
            timetable=Timetable(task.timetable.words.take(part.modes, axis=1), -share),
            multipliers=task.multipliers.take(part.sensors, part.items),
            tokens=task.tokens[part.sensors],
            floors=task.floors[part.items] * touched,
            waste=task.waste[part.items],
        )
        words, levels = self._anneal(layout, own, sensors, request.stop) if len(sensors) else own.timetable
        moved, items = Timetable(words.take(modes, axis=1), levels + share), np.flatnonzero(touched)
        numbers = part.sensors[sensors], part.modes[modes], part.items[items]
        return PricingResult(piece=Piece(*numbers, moved, own.multipliers.take(sensors, items)))

    def _region(self, index: int, count: int, seed: int) -> tuple[Excerpt, Array]:
        if count == 1:
            layout, *numbers = self.whole
            everything = Excerpt(layout, *(np.arange(len(each), dtype=np.uint32) for each in numbers))
            return everything, np.ones(layout.modes.length, bool)
        near, movable = self.atlas.region(index, count, seed)
        return excerpt(self.whole.layout, near.astype(np.uint32)), movable

    def _anneal(self, layout: Layout, task: Round, sensors: Array, stop: Stop) -> Timetable:
        """The timetable's levels are counted from the needs here."""
        table, sweeps, places = task.timetable, len(task.temperatures), np.arange(task.timetable.slots)
        count = len(table.words)
        every = sweeps if count == 1 else max(_LEAST_SWEEPS, -(-sweeps // _DEALS))
        for first in range(0, sweeps, every):
            if count > 1:
                dealt = self._deal(table)
                table, places = table.take(dealt), places[dealt]
            shared = self._shared(task)
            blocks = [_block(layout, shared, table.words[each], -table.levels[:, each::count]) for each in range(count)]
            moves = range(first, min(first + every, sweeps))
            done = any(self._sweep(layout, task, blocks, shared, sensors, sweep, stop) for sweep in moves)
            levels = -np.stack([block.lack for block in blocks], axis=2).reshape(len(table.levels), -1)
            table = Timetable(np.array([block.slots for block in blocks]), levels[:, : table.slots])
            if done:
                break
        return table.take(np.argsort(places)) if count > 1 else table

    def _shared(self, task: Round) -> Shared:
        floats, integers = np.zeros((4, SLOTS), np.float32), np.zeros((3, SLOTS), np.int32)
        return Shared(
            task.tokens + 1e-9,
            task.multipliers.worth,
            task.multipliers.concern,
            task.floors.copy(),
            task.multipliers.bonus,
            task.waste,
            task.weight.astype(np.float32),
            task.stiffness.astype(np.float32),
            self.early,
            gumbel_noise(),
            np.zeros((len(task.weight), SLOTS), np.float32),
            *floats,
            *integers,
        )

    def _deal(self, table: Timetable) -> Array:
        """An order of the slots that gives each block its share of the weak ones, so that it can level them itself."""
        chance = np.random.default_rng(int(self.random[0])).random((2, table.slots))
        ranked = np.argsort(table.levels.min(axis=0) + chance[0])
        return ranked[np.argsort(np.arange(table.slots) // len(table.words) + chance[1])]

    def _sweep(
        self, layout: Layout, task: Round, blocks: list[Block], shared: Shared, sensors: Array, sweep: int, stop: Stop
    ) -> bool:
        """Returns whether levelling is done."""
        at_once = _AT_ONCE_LEVELLING if task.levelling else _AT_ONCE
        for index, block in enumerate(blocks):
            least = 0.0 if task.levelling else -np.inf
            heat = Heat(float(task.temperatures[sweep]), float(task.stranding[sweep]), least, 1 / (len(blocks) - index))
            for first in range(0, len(sensors), at_once):
                if task.levelling and block.lack.max() <= 0 and shared.short.max() <= 0:
                    break
                timetable.sweep(layout, block, shared, sensors[first : first + at_once], heat, self.random)
                stop.poll()
            if task.levelling:
                block.pull[:] = np.maximum(block.pull + _PULLING * np.sign(block.lack), 0)

        if len(concern := shared.concern):
            stranded = np.any([block.on & ~block.served for block in blocks], axis=0) & ~layout.rooted
            concern[:] = np.minimum(concern**_FADING * np.where(stranded, _CONCERN, 1), _MOST_CONCERN)
        if task.floors.any():
            shared.bonus[:] = shared.bonus * _FADING + _GROWTH * (shared.short > 0)
        return task.levelling and shared.short.max() <= 0 and all(block.lack.max() <= 0 for block in blocks)


def _block(layout: Layout, shared: Shared, words: Array, lack: Array) -> Block:
    (layers, slots), nodes = lack.shape, len(layout.rooted)
    block = Block(
        slots=np.zeros(len(layout.sensor), np.uint64),
        sources=np.zeros((len(layout.depth), SLOTS), np.uint8),
        lack=np.zeros((layers, SLOTS), np.int32),
        pull=np.zeros((layers, SLOTS), np.float32),
        closed=np.where(np.arange(SLOTS) < slots, 0, _FORBIDDEN).astype(np.float32),
        on=np.zeros(nodes, np.uint64),
        inner=np.zeros((nodes, SLOTS), np.uint8),
        served=np.zeros(nodes, np.uint64),
    )
    timetable.load(layout, block, shared, words)
    block.lack[:], block.lack[:, :slots] = 0, lack
    return block
