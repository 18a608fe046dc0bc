"""Errors of the budgets that mean a run is not to be trusted, and the warnings that say so."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Values = TypeVar("Values", float, NDArray[np.float64])


@dataclass(frozen=True)
class Alarm:
    column: str  # of the series
    attribute: str  # of Diagnostics: the same value, at no cost
    limit: float
    either_sign: bool  # or else only a positive error counts
    meaning: str  # a sentence, with a place for the value
    advice: str

    def size(self, values: Values) -> Values:
        return abs(values) if self.either_sign else values

    def describe(self, value: float, step: int) -> str:
        return f"{self.column} is {value:.3g} at step {step}. {self.meaning.format(value)} {self.advice}"


ALARMS = (
    Alarm(
        column="kinetic_energy_error",
        attribute="energy_error",
        limit=0.1,
        either_sign=False,
        meaning="Energy has appeared from nowhere: {:.0%} of the largest term of its budget.",
        advice="Refine the grid or lower time.cfl.",
    ),
)


class AlarmWatch:
    """Speaks when an error passes its limit, and again each time that it has doubled."""

    def __init__(self) -> None:
        self.latest: dict[str, str] = {}  # the last warning about each column
        self._sizes: dict[str, float] = {}

    def check(self, row: Mapping[str, float], step: int) -> list[str]:
        """The new warnings about a row of the series, or about a part of one."""
        warnings = []
        for alarm in ALARMS:
            size, told = alarm.size(row.get(alarm.column, 0.0)), self._sizes.get(alarm.column, 0.0)
            if size > max(alarm.limit, told) and size >= 2 * told:
                self._sizes[alarm.column] = size
                self.latest[alarm.column] = alarm.describe(row[alarm.column], step)
                warnings.append(self.latest[alarm.column])
        return warnings
