"""How far a run has come, and how long it still needs."""

import time
from collections import deque
from collections.abc import Mapping
from datetime import timedelta

from pyhst.solver import Solver


def format_duration(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e12))))


class Progress:
    """The time left follows the pace of the latest steps, since the time step drifts during a run."""

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self._marks: deque[tuple[float, int, float]] = deque(maxlen=200)

    def mark(self) -> None:
        self._marks.append((time.monotonic(), self.solver.state.step, self.solver.state.time))

    @property
    def fraction(self) -> float:
        state, limits = self.solver.state, self.solver.case.time
        return min(
            1.0, max(state.time / limits.end, state.step / limits.max_steps if limits.max_steps else 0)
        )

    @property
    def seconds_left(self) -> float | None:
        if len(self._marks) < 2:
            return None
        seconds, steps, advance = (
            new - old for old, new in zip(self._marks[0], self._marks[-1], strict=True)
        )
        state, limits = self.solver.state, self.solver.case.time
        windows_left = (limits.end - state.time) / advance
        if limits.max_steps is not None:
            windows_left = min(windows_left, (limits.max_steps - state.step) / steps)
        return max(0.0, seconds * windows_left)

    def describe(self, row: Mapping[str, float]) -> str:
        """One line, with d2 from the latest row of the series."""
        state, left = self.solver.state, self.seconds_left
        parts = [f"step {state.step}", f"time {state.time:.4g}", f"dt {state.dt:.3g}"]
        if row.get("d2", -1.0) >= 0:
            parts.append(f"d2 {row['d2']:.4f}")
        return "  ".join(parts if left is None else [*parts, f"{format_duration(left)} left"])
