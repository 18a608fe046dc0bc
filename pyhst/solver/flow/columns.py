"""The z part of the Poisson solver, across ranks without a transpose. See fortran/flow/columns.f90."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhst._core import columns
from pyhst.grid import Array, Grid, split_evenly


class ColumnSolver:
    """Solves one tridiagonal system in z for each of this rank's modes, given by their angles per cell."""

    def __init__(self, grid: Grid, x_angles: Array, y_angles: Array) -> None:
        self.grid = grid
        self._x_angles = x_angles
        half = 2 * np.sin(x_angles[:, None] / 2) ** 2 + 2 * np.sin(y_angles / 2) ** 2
        root = 1 / (1 + half + np.sqrt(half * (2 + half)))
        # The mode that is uniform in x and y has a double root at 1, and its own solver.
        self._has_mean = bool(half[0, 0] == 0)
        self._root = np.asfortranarray(np.where(half == 0, 0.0, root))
        self._sums = np.zeros((*root.shape, 2), order="F")

        # Each rank of a line in z joins the blocks for its share of the modes.
        line = grid.along_z
        self._shares = [slice(*bounds) for bounds in pairwise(split_evenly(len(y_angles), line.size))]
        share = self._root[:, self._shares[line.rank]]
        self._joined = np.zeros((*share.shape, 2, line.size), order="F")
        self._decay = [share**planes for planes in np.diff(grid.cuts[2])]
        self._total_decay = share ** grid.cells[2]

    def solve(self, modes: Array, margin: int, offset: float, scale: float) -> None:
        """Replace the sources, which start after `margin` elements, by `scale` times the solutions."""
        line, planes = self.grid.along_z, self.grid.shape[2]
        mean = modes[margin, margin, margin : margin + planes]
        sources = np.concatenate(line.allgather(mean.copy())) if self._has_mean else None
        upward, downward = self._sums[..., 0], self._sums[..., 1]
        columns.column_sums(modes, margin, planes, self._root, upward, downward)
        by_share = [self._sums[:, share] for share in self._shares]
        by_block = [self._joined[..., rank] for rank in range(line.size)]
        line.exchange(by_share, by_block)
        self._join(offset)
        line.exchange(by_block, by_share)
        columns.solve_columns(modes, margin, planes, self._root, upward, downward, scale)
        if sources is not None:
            start = self.grid.start[2]
            mean[:] = scale * _solve_mean(sources, self.grid.sides[2])[start : start + planes]

    def _join(self, offset: float) -> None:
        """Turn the sums that each block sends out into those that it receives."""
        directions = [
            [(self._joined[..., side, rank], decay) for rank, decay in enumerate(self._decay)][::step]
            for side, step in ((0, 1), (1, -1))
        ]
        leaving = []
        for blocks in directions:
            total = blocks[0][0]
            for sums, decay in blocks[1:]:
                total = decay * total + sums
            leaving.append(total)
        for blocks, carried in zip(directions, self._entering(leaving[0], leaving[1], offset), strict=True):
            for sums, decay in blocks:
                carried, sums[...] = decay * carried + sums, carried

    def _entering(self, upward: Array, downward: Array, offset: float) -> tuple[Array, Array]:
        """The sums that enter through the lower and the upper side, from the box's images."""
        decay, sides = self._total_decay, self.grid.sides[2]
        if sides[0] != "periodic":
            lower, upper = (-1 if side == "outflow" else 1 for side in sides)
            from_below = lower * (downward + upper * decay * upward) / (1 - lower * upper * decay**2)
            return from_below, upper * (upward + decay * from_below)
        if not offset:
            return upward / (1 - decay), downward / (1 - decay)
        angles = self._x_angles[::2, None]
        # The Nyquist mode takes the nearest whole shift, as the ghost planes do.
        phase = np.where(
            angles == np.pi, (-1.0) ** np.floor(abs(offset) + 0.5), np.exp(-1j * angles * offset)
        )
        factor = 1 / (phase - decay[::2])
        return _times(upward, factor), _times(downward, factor.conj())


def _times(pairs: Array, factor: NDArray[Any]) -> Array:
    """The product of complex numbers stored as pairs of reals along the first axis."""
    product = np.ascontiguousarray(pairs.T).view(np.complex128) * factor.T
    return np.ascontiguousarray(product).view(np.float64).T


def _solve_mean(sources: Array, sides: tuple[str, str]) -> Array:
    """x(k-1) - 2 x(k) + x(k+1) = sources(k), by summing twice."""
    lower_open, upper_open = (side == "outflow" for side in sides)
    slopes = np.cumsum(sources if lower_open or upper_open else sources - sources.mean())
    if sides[0] == "periodic":
        slopes -= slopes.mean()
    values = np.concatenate(([0.0], np.cumsum(slopes[:-1])))
    on_upper_side = values[-1] + slopes[-1] / 2
    # A linear function, zero on the lower side, restores the condition on the upper one.
    ramp = np.arange(len(values)) + 0.5
    if lower_open:
        values -= ramp * (on_upper_side / len(values) if upper_open else slopes[-1])
    else:
        values -= on_upper_side if upper_open else values.mean()
    return values
