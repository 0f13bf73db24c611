"""Bit counting with the processor's own instructions, and random numbers."""

from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from instances.ragged import Array
from solver.kernels.compiler import inlined

ONE = np.uint64(1)
NONE = np.uint64(0)


@intrinsic
def _popcount(context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, signature, args: builder.ctpop(args[0])


@intrinsic
def _lowest(context: Any, word: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], target.get_constant(types.boolean, False))

    return types.int64(types.uint64), generate


popcount: Any = _popcount
lowest: Any = _lowest  # the index of the lowest set bit


@inlined
def bit(index: int) -> np.uint64:
    return ONE << np.uint64(index & 63)


def random_state(*seed: int) -> Array:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@cache
def gumbel_noise() -> Array:
    """A window of these, added to scores, makes the highest a heat-bath draw. They fit the first-level cache."""
    return np.random.RandomState(0).gumbel(size=4096).astype(np.float32)


@inlined
def uniform(random: Array) -> float:
    """In [0, 1), by SplitMix64 (Steele, Lea and Flood, 2014)."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(scramble(random[0]) >> np.uint64(11)) * 2.0**-53


@inlined
def scramble(word: Any) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def random_below(random: Array, count: int) -> int:
    return int(uniform(random) * count)


@inlined
def copy(source: Array, target: Array, count: int) -> None:
    for i in range(count):
        target[i] = source[i]
