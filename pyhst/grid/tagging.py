"""The connected regions of liquid, found in parallel.

Each rank describes its liquid as runs of cells along x and joins them. Only the runs on a block's cut sides
are exchanged. fortran/grid/runs.f90 gives the form of a run.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhst._core import runs as kernels
from pyhst.grid import GHOSTS, Array, Grid
from pyhst.grid.box import Box

Integers = NDArray[np.signedinteger[Any]]

# The band ends within this many cells of the last cell that is mostly liquid.
REACH = 5


def find_runs(grid: Grid, field: Array, threshold: float, spans: Integers | None = None) -> Integers:
    """This rank's runs of cells in which `field` exceeds `threshold`, of shape (3, n).

    `spans` are the first and the last cell in each row where it can.
    """
    spans = grid.row_spans(whole=True) if spans is None else spans
    room = grid.shape[1] * grid.shape[2]
    while True:
        runs = np.empty((3, room), dtype=np.int32, order="F")
        start, cells = np.array([grid.start, grid.cells], dtype=np.int32)
        total = kernels.find_runs(grid.block, start, cells, spans, field.ravel(order="F"), threshold, runs)
        if total <= room:
            return runs[:, :total].copy(order="F")
        room = total


def cells_of(grid: Grid, runs: Integers, batch: int = 2**15) -> Iterator[Integers]:
    """The cells (i, j, k) of the runs, about `batch` at a time."""
    lengths = runs[2] - runs[1] + 1
    cuts = np.flatnonzero(np.diff(np.cumsum(lengths, dtype=np.int64) // batch)) + 1
    for (row, first, _), length in zip(np.split(runs, cuts, axis=1), np.split(lengths, cuts), strict=True):
        k, j = np.divmod(np.repeat(row, length), grid.cells[1])
        i = np.arange(length.sum()) + np.repeat(first - (np.cumsum(length) - length), length)
        yield np.array([i, j, k])


class Regions:
    """The regions in which a field exceeds a threshold, in the order of their first cells. Collective.

    `runs` and their `labels` are this rank's. `first_cells` and `cell_counts` describe every region.
    """

    def __init__(self, box: Box, field: Array, threshold: float = 0.5, spans: Integers | None = None) -> None:
        self.box, self.grid = box, box.grid
        cells, periodic = np.array([self.grid.cells, box.periodic], dtype=np.int32)
        self._topology = cells, periodic, round(box.halos.offset) % self.grid.cells[0]
        self.runs = find_runs(self.grid, field, threshold, spans)
        self.lengths = self.runs[2] - self.runs[1] + 1
        count = self.runs.shape[1]
        self.labels, leaders = self._join(self.runs, np.arange(count, dtype=np.int32), count)
        self.first_cells = self.runs[0, leaders].astype(np.int64) * cells[0] + self.runs[1, leaders]
        self.cell_counts = np.bincount(self.labels, self.lengths).astype(np.int64)
        if self.grid.communicator.size > 1:
            self._join_across_ranks()

    def __len__(self) -> int:
        return len(self.first_cells)

    def starts(self) -> NDArray[np.int32]:
        """The element of a padded field, counted from 1, at which each run starts."""
        grid = self.grid
        k, j = np.divmod(self.runs[0], grid.cells[1])
        local = (
            index - start + GHOSTS for index, start in zip((self.runs[1], j, k), grid.start, strict=True)
        )
        return np.asarray(
            np.ravel_multi_index(tuple(local), grid.padded_shape, order="F") + 1, dtype=np.int32
        )

    def at(self, points: Array) -> Integers:
        """The region nearest to each point (3, n), in cells, or -1. Collective."""
        grid = self.grid
        cells = np.clip(np.floor(self.box.wrap(points)), 0, np.array(grid.cells)[:, None] - 1).astype(int)
        local = cells - np.array(grid.start)[:, None]
        own = ((local >= 0) & (local < np.array(grid.shape)[:, None])).all(axis=0)
        return grid.communicator.max(np.where(own, self.finder()(cells), -1))

    def total(self, values: NDArray[Any]) -> Array:
        """The sum over each region of one value for each run. Collective."""
        return self.grid.communicator.sum(np.bincount(self.labels, values, len(self)).astype(float))

    def touches(self, axis: int, side: int) -> NDArray[np.bool_]:
        """Whether each region lies on that side of the box. Collective."""
        k, j = np.divmod(self.runs[0], self.grid.cells[1])
        return self.total((self.runs[1 + side], j, k)[axis] == side * (self.grid.cells[axis] - 1)) > 0

    def overlaps(self, earlier: "Regions") -> dict[tuple[int, int], int]:
        """The cells that each pair (region, earlier region) has in common. Collective."""
        pairs = np.empty((3, len(self.labels) + len(earlier.labels) + 1), dtype=np.int32, order="F")
        now, before, shared = pairs[:, : kernels.find_overlaps(self.runs, earlier.runs, pairs)]
        keys = self.labels[now].astype(np.int64) * len(earlier) + earlier.labels[before]
        keys, which = np.unique(keys, return_inverse=True)
        totals: dict[tuple[int, int], int] = {}
        for part in self.grid.communicator.allgather((keys.tolist(), np.bincount(which, shared).tolist())):
            for key, cells in zip(*part, strict=True):
                pair = divmod(key, len(earlier))
                totals[pair] = totals.get(pair, 0) + int(cells)
        return totals

    def finder(self) -> "RegionFinder":
        """Collective."""
        near, communicator = self._near_cuts(REACH), self.grid.communicator
        parts = communicator.allgather((self.runs[:, near], self.labels[near]))
        parts[communicator.rank] = self.runs, self.labels
        return RegionFinder(self._topology, *_merge(parts), self.cell_counts)

    def _join(self, runs: Integers, nodes: Integers, count: int) -> tuple[Integers, Integers]:
        """The group of each of `count` nodes, and the lowest node of each group."""
        roots = np.empty(count, dtype=np.int32)
        kernels.join_runs(*self._topology, runs, nodes, roots)
        leading = roots == np.arange(count)
        return (np.cumsum(leading, dtype=np.int32) - 1)[roots], np.flatnonzero(leading)

    def _join_across_ranks(self) -> None:
        near, communicator = self._near_cuts(1), self.grid.communicator
        own = self.runs[:, near], self.labels[near], self.first_cells, self.cell_counts
        runs, labels, first_cells, cell_counts = zip(*communicator.allgather(own), strict=True)
        # Every rank's pieces become nodes in the order of their first cells, which no layout changes.
        firsts = np.concatenate(first_cells)
        ordered = np.sort(firsts)
        nodes = [np.searchsorted(ordered, cells).astype(np.int32) for cells in first_cells]
        cut = [(part, node[label]) for part, node, label in zip(runs, nodes, labels, strict=True)]
        groups, leaders = self._join(*_merge(cut), len(ordered))
        self.labels = groups[nodes[communicator.rank]][self.labels]
        self.first_cells = ordered[leaders]
        counts = np.bincount(groups[np.concatenate(nodes)], np.concatenate(cell_counts))
        self.cell_counts = counts.astype(np.int64)

    def _near_cuts(self, reach: int) -> NDArray[np.bool_]:
        """Which runs lie within `reach` cells of another rank's block."""
        grid = self.grid
        near = np.zeros(self.runs.shape[1], dtype=bool)
        for axis, index in zip((2, 1), np.divmod(self.runs[0], grid.cells[1]), strict=True):
            if grid.ranks[axis] > 1:
                local = index - grid.start[axis]
                near |= (local < reach) | (local >= grid.shape[axis] - reach)
        return near


class RegionFinder:
    """Gives each of this rank's cells the region nearest to it, or -1 if none lies within REACH."""

    def __init__(
        self,
        topology: tuple[Integers, Integers, int],
        runs: Integers,
        labels: Integers,
        cell_counts: Integers,
    ) -> None:
        self._sizes = np.minimum(cell_counts, 2**31 - 1).astype(np.int32)[labels]
        self._topology, self._runs, self._labels = topology, runs, np.append(labels, -1)
        steps = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1].reshape(2, -1)
        self._steps = np.asfortranarray(steps[:, np.argsort((steps**2).sum(axis=0), kind="stable")], np.int32)

    def __call__(self, cells: Integers) -> Integers:
        i, j, k = np.ascontiguousarray(cells, dtype=np.int32)
        rows, nearest = j + self._topology[0][1] * k, np.empty_like(i)
        kernels.find_nearest_runs(
            *self._topology, self._runs, self._sizes, self._steps, REACH, rows, i, nearest
        )
        return np.asarray(self._labels[nearest])


def _merge(parts: list[tuple[Integers, Integers]]) -> tuple[Integers, Integers]:
    """Lists of runs and their labels as one sorted list."""
    runs = np.concatenate([runs for runs, _ in parts], axis=1)
    order = np.lexsort((runs[1], runs[0]))
    return np.asfortranarray(runs[:, order]), np.concatenate([labels for _, labels in parts])[order]
