"""The basic operations of kernels: on bitsets, on random numbers and on arrays.

A *bitset* is an array of 64-bit *words*. Element i of the set is bit `i % 64` of word `i // 64`, so the test for it is
`bitset[i >> 6] & bit(i)`.

An argument named `random` is the state of a random generator, as `random_state` makes it. Each draw changes it in
place. Kernels do not use numba's own generator, whose state is global.
"""

from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from instances.ragged import Array
from solver.kernels.compiler import inlined

# The word in which only bit 0 is set. A plain 1 is signed, and numba would then give the result a type other than
# uint64.
ONE = np.uint64(1)

# The word in which no bit is set.
NO_BITS = np.uint64(0)

# How many samples `gumbel_noise` returns. They take 16 KiB, and so fit into the processor's first-level cache.
_NOISE_SAMPLES = 4096


@intrinsic
def _popcount(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), generate


@intrinsic
def _lowest(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero_is_undefined = context.get_constant(types.boolean, False)
        return builder.cttz(args[0], zero_is_undefined)

    return types.int64(types.uint64), generate


# `popcount(word)` is the number of set bits in a word. Only compiled code can call it.
popcount: Any = _popcount

# `lowest(word)` is the index of a word's lowest set bit, or 64 if no bit is set. Only compiled code can call it.
lowest: Any = _lowest


@inlined
def bit(index: int) -> np.uint64:
    """Return the word in which only bit `index % 64` is set."""
    return ONE << np.uint64(index & 63)


@inlined
def signed(index: int) -> int:
    """Return an index from an unsigned array as a signed integer. Mixing the two kinds would give numba a float."""
    return np.int64(index)  # type: ignore[return-value]


def random_state(*seed: int) -> Array:
    """Return the state of a new random generator: an array of one word. The same seed gives the same draws."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@cache
def gumbel_noise() -> Array:
    """Return a fixed table of standard Gumbel samples. All callers share the table, and must not change it.

    The table serves the Gumbel-max trick. If each option's score is raised by `temperature` times a sample of its own,
    then an option has the highest result with a probability proportional to exp(score / temperature). Kernels read
    consecutive samples from a random place in the table, which is faster than drawing new ones.
    """
    return np.random.RandomState(0).gumbel(size=_NOISE_SAMPLES).astype(np.float32)


@inlined
def uniform(random: Array) -> float:
    """Draw a number uniformly from [0, 1), with the generator SplitMix64 (Steele, Lea and Flood, 2014)."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    top_53_bits = scramble(random[0]) >> np.uint64(11)
    return np.int64(top_53_bits) * 2.0**-53


@inlined
def scramble(word: np.uint64) -> np.uint64:
    """Hash a word with the mixing function of SplitMix64. Different words have different hashes."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inlined
def random_below(random: Array, count: int) -> int:
    """Draw an integer uniformly from 0 to `count - 1`. If `count` is 0, the result is 0."""
    return int(uniform(random) * count)


@inlined
def copy(origin: Array, destination: Array, count: int) -> None:
    """Do `destination[:count] = origin[:count]`, without the temporary array that numba may allocate for that."""
    for i in range(count):
        destination[i] = origin[i]
