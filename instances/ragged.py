"""Lists of integers packed into two arrays: the index half of a sparse matrix."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Ragged(NamedTuple):
    starts: Array  # int64, one more than there are rows
    values: Array  # uint32, which spares compiled code the test for a negative index

    @staticmethod
    def from_sizes(sizes: Array, values: Array) -> "Ragged":
        starts = np.zeros(len(sizes) + 1, np.int64)
        np.add.accumulate(sizes, out=starts[1:], dtype=np.int64)
        return Ragged(starts, values.astype(np.uint32, copy=False))

    @staticmethod
    def of(rows: Sequence[Sequence[int] | Array]) -> "Ragged":
        sizes = np.fromiter(map(len, rows), np.int64, len(rows))
        return Ragged.from_sizes(sizes, np.fromiter(chain.from_iterable(rows), np.uint32))

    @staticmethod
    def from_pairs(rows: Array, values: Array, length: int) -> "Ragged":
        """Group `values` by `rows`, keeping their order within a row."""
        order = np.argsort(rows.astype(np.min_scalar_type(length)), kind="stable")
        return Ragged.from_sizes(np.bincount(rows, minlength=length), values[order])

    @staticmethod
    def join(parts: Sequence["Ragged"]) -> "Ragged":
        sizes = np.concatenate([part.sizes for part in parts])
        return Ragged.from_sizes(sizes, np.concatenate([part.values for part in parts]))

    @property
    def length(self) -> int:
        return len(self.starts) - 1

    @property
    def sizes(self) -> Array:
        return self.starts[1:] - self.starts[:-1]

    @property
    def owners(self) -> Array:
        """The row of each value."""
        return np.arange(self.length).repeat(self.sizes)

    def row(self, index: int | np.integer) -> Array:
        return self.values[self.starts[index] : self.starts[index + 1]]

    def rows(self) -> list[list[int]]:
        values, starts = self.values.tolist(), self.starts.tolist()
        return [values[starts[i] : starts[i + 1]] for i in range(self.length)]

    def take(self, rows: Array) -> "Ragged":
        firsts, starts = self.starts[rows], np.zeros(len(rows) + 1, np.int64)
        sizes = self.starts[1:][rows] - firsts
        np.add.accumulate(sizes, out=starts[1:])
        return Ragged(starts, self.values[(firsts - starts[:-1]).repeat(sizes) + np.arange(starts[-1])])

    def since(self, first: int) -> "Ragged":
        return Ragged(self.starts[first:] - self.starts[first], self.values[self.starts[first] :])

    def where(self, kept: Array) -> "Ragged":
        """The same rows, with only the values that the mask `kept` marks."""
        return Ragged(np.append(0, kept.cumsum())[self.starts], self.values[kept])

    def sums(self, weights: Array) -> Array:
        """For each row, the total of `weights` at its values."""
        return np.bincount(self.owners, weights[self.values], self.length).astype(float, copy=False)

    def transposed(self, length: int) -> "Ragged":
        return Ragged.from_pairs(self.values, self.owners, length)


EMPTY = Ragged.of([])


def runs(firsts: Array, sizes: Array) -> Array:
    """For each of `firsts`, that many consecutive integers from it."""
    return (firsts - sizes.cumsum() + sizes).repeat(sizes) + np.arange(sizes.sum())


def blocks(sizes: Array, most: int) -> Iterator[slice]:
    """Consecutive rows whose sizes total about `most`."""
    cuts = np.flatnonzero(np.diff(sizes.cumsum() // most)) + 1
    return (slice(first, last) for first, last in pairwise([0, *cuts.tolist(), len(sizes)]))
