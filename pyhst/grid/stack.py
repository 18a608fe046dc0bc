"""Fields that kernels take together, as the columns of one array."""

import math
from collections.abc import Sequence
from typing import Self

from pyhst.grid.geometry import PAGE, STAGGER_BYTES, Array, Grid


class Stack(tuple[Array, ...]):
    """The fields themselves, and `whole`, which is [element, field]."""

    whole: Array

    def __new__(cls, whole: Array, shape: Sequence[int]) -> Self:
        size = math.prod(shape)
        stack = super().__new__(cls, (column[:size].reshape(shape, order="F") for column in whole.T))
        stack.whole = whole
        return stack

    @classmethod
    def zeros(cls, grid: Grid, count: int) -> Self:
        return cls(grid.zeros((column_length(grid), count)), grid.padded_shape)


def column_length(grid: Grid) -> int:
    """Each field starts at another place in a page of memory than the one before."""
    size = math.prod(grid.padded_shape)
    return size + (STAGGER_BYTES // 8 - size) % (PAGE // 8)
