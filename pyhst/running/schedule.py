"""When things happen. The time step is never changed to meet a time: the first step at or after it serves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pyhst.errors import InputError

# In intervals. Ten steps of 0.1 add up to just under 1, and must count as reaching it.
ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Schedule:
    """At each multiple of `every` in simulated time if that is given, or else of `steps`.

    It keeps no state, so a resumed run meets the same steps as an uninterrupted one.
    """

    every: float | None = None
    steps: int = 1

    def __post_init__(self) -> None:
        if not (self.every is None or self.every > 0) or self.steps < 1:
            raise InputError(f"{self}: an interval must be positive")

    def is_due(self, step: int, time: float, time_before: float) -> bool:
        if self.every is None:
            return step % self.steps == 0
        if time - time_before >= self.every:
            return True
        return math.floor(time / self.every + ROUND_OFF) > math.floor(time_before / self.every + ROUND_OFF)


class Callback:
    """Calls `function(simulation)` every so much simulated time, or every so many steps."""

    def __init__(self, function: Callable[[Any], object], every: float | None = None, steps: int = 1) -> None:
        if every is not None and steps != 1:
            raise InputError("Callback: give `every` or `steps`, not both")
        self.function = function
        self.schedule = Schedule(every, steps)

    def __repr__(self) -> str:
        every, steps = self.schedule.every, self.schedule.steps
        name = getattr(self.function, "__name__", repr(self.function))
        return f"Callback({name}, {f'steps={steps}' if every is None else f'every={every:g}'})"
