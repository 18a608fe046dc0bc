"""Fields that the stages of a step use one after the other."""

from functools import cached_property

from pyhst.grid import Array, Grid


class Workspace:
    """It grows when a stage first needs more. No stage expects what another has left."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._fields: list[Array] = []

    @cached_property
    def scratch(self) -> list[Array]:
        """Two fields that every step with a liquid needs."""
        return [self.grid.zeros() for _ in range(2)]

    def take(self, count: int) -> list[Array]:
        """Others, for a long step."""
        self._fields += [self.grid.zeros() for _ in range(count - len(self._fields))]
        return self._fields[:count]
