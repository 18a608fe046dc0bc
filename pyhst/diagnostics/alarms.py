"""The signs that a run is not to be trusted, and the warnings that say so."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyhst.case.checks import SAFE_CFL
from pyhst.diagnostics.layer_cells import THINNEST_LAYER, THINNEST_LIQUID_LAYER

Values = TypeVar("Values", float, NDArray[np.float64])


@dataclass(frozen=True)
class Alarm:
    column: str  # of the series, or of the running values
    limit: float
    # What counts: an error above the limit, an error of either sign, or a value below the limit.
    kind: Literal["gain", "error", "least"]
    meaning: str  # a sentence, with a place for the value
    advice: str

    def size(self, values: Values) -> Values:
        """It grows as the values get worse, and passes the limit where they do."""
        if self.kind == "least":
            return self.limit**2 / (values + 1e-300)
        return abs(values) if self.kind == "error" else values

    def describe(self, value: float, step: int) -> str:
        return f"{self.column} is {value:.3g} at step {step}. {self.meaning.format(value)} {self.advice}"


BUDGET_ALARMS = (
    Alarm(
        column="kinetic_energy_error",
        limit=0.1,
        kind="gain",
        meaning="Energy has appeared from nowhere: {:.0%} of the largest term of its budget.",
        advice="Refine the grid or lower time.cfl.",
    ),
    Alarm(
        column="vapour_error",
        limit=0.01,
        kind="error",
        meaning="The vapour's budget leaves {:.1%} of the evaporated mass unexplained.",
        advice="A prescribed flux must not condense more vapour than there is. Else lower time.dt.",
    ),
    Alarm(
        column="heat_error",
        limit=0.05,
        kind="error",
        meaning="The budget of heat leaves {:.0%} of what has crossed the interface unexplained.",
        advice="Set a shorter time.dt, or refine the grid.",
    ),
)
ALARMS = (
    *BUDGET_ALARMS,
    Alarm(
        column="layer_cells",
        limit=THINNEST_LAYER,
        kind="least",
        meaning=f"The vapour layer is thinner than {THINNEST_LAYER} cells, where rates are not validated.",
        advice="Refine the grid.",
    ),
    Alarm(
        column="liquid_layer_cells",
        limit=THINNEST_LIQUID_LAYER,
        kind="least",
        meaning=f"The liquid's layer of composition is thinner than {THINNEST_LIQUID_LAYER} cells, where the "
        "components' rates are not validated.",
        advice="Refine the grid.",
    ),
    Alarm(
        column="supersaturation",
        limit=1.0,
        kind="gain",
        meaning="A solute has passed its solubility on the interface.",
        advice="The model has no crystals, and goes on with a supersaturated solution.",
    ),
    Alarm(
        column="composition_excursion",
        limit=1e-3,
        kind="gain",
        meaning="The mass fraction of a component has left the range from 0 to 1 by so much.",
        advice="Set a shorter time.dt, or refine the grid.",
    ),
    Alarm(
        column="vapour_excursion",
        limit=1e-3,
        kind="gain",
        meaning="The vapour fraction has left the range from 0 to 1 by so much.",
        advice="A prescribed flux must not condense more vapour than there is. Else lower time.dt.",
    ),
    Alarm(
        column="temperature_excursion",
        limit=0.02,
        kind="gain",
        meaning="The temperature has left its physical range by {:.0%} of that range's width.",
        advice="Set a shorter time.dt, or refine the grid.",
    ),
    Alarm(
        column="courant_number",
        limit=SAFE_CFL,
        kind="gain",
        meaning=f"Above {SAFE_CFL}, convection may be unstable and the liquid's volume may drift.",
        advice="Lower time.dt, or leave it out.",
    ),
    Alarm(
        column="point_step_ratio",
        limit=1.5,
        kind="gain",
        meaning="The step is so many times as long as the point droplets allow, so their evaporation or "
        "their slip is wrong.",
        advice="Lower time.dt, or leave it out.",
    ),
)

# It replaces the advice on these columns in a case with points, which has no prescribed flux.
ADVICE_WITH_POINTS = {
    "vapour_error": "Lower time.dt.",
    "vapour_excursion": "Lower time.dt.",
}

# Less of the liquid than this part is a trace, whose leaving is worth no word.
LEAST_ESCAPE = 1e-4


def describe_escape(share: float, step: int) -> str:
    return (
        f"Liquid has left the box: {100 * share:.3g} % of it by step {step}. "
        "The series counts it as escaped_mass, and d2 falls with it."
    )


class AlarmWatch:
    """Speaks when an error passes its limit, and again each time that it has doubled.

    It also notes that liquid has left the box. That is no alarm, as a sound run may lose liquid.
    """

    def __init__(self, has_points: bool = False) -> None:
        advice = ADVICE_WITH_POINTS if has_points else {}
        self._alarms = [replace(each, advice=advice.get(each.column, each.advice)) for each in ALARMS]
        self.latest: dict[str, str] = {}  # the last warning about each column
        self.escape = ""  # the newest word on the liquid that has left
        self._sizes: dict[str, float] = {}

    def check(self, row: Mapping[str, float], step: int) -> list[str]:
        """The new warnings about a row of the series, or about a part of one."""
        warnings = []
        for alarm in self._alarms:
            size, told = alarm.size(row.get(alarm.column, math.nan)), self._sizes.get(alarm.column, 0.0)
            if size > max(alarm.limit, told) and size >= 2 * told:
                self._sizes[alarm.column] = size
                self.latest[alarm.column] = alarm.describe(row[alarm.column], step)
                warnings.append(self.latest[alarm.column])
        return warnings

    def check_escape(self, row: Mapping[str, float], step: int) -> bool:
        """Bring `escape` up to date. True the first time that there is something to say."""
        was_silent = not self.escape
        if row.get("escaped_share", 0.0) > LEAST_ESCAPE:
            self.escape = describe_escape(row["escaped_share"], step)
        return was_silent and bool(self.escape)
