"""One run as the report sees it: its reference scales, and its results by name."""

import math
from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.exits import Exits
from pyhst.thermo import GAS_CONSTANT, gas_model

if TYPE_CHECKING:
    from pyhst.io.run import Run

SMALLEST_D2 = 0.1  # smaller droplets have too few cells to be fitted
PICTURES = (
    "slice_",
    "interface_points",
    "interface_normals",
    "interface_mass_flux",
    "interface_curvature",
    "point_",
)
# Of a run without resolved droplets, the report follows so many points.
MOST_POINTS = 200


def finite_mean(values: ArrayLike) -> float:
    """The mean of the defined values; NaN if there is none."""
    defined = np.asarray(values, dtype=float)
    defined = defined[np.isfinite(defined)]
    return float(defined.mean()) if defined.size else math.nan


def column(table: Mapping[str, Array], name: str) -> Array:
    """A column, all NaN if the run does not have it."""
    if name in table:
        return np.asarray(table[name], dtype=float)
    return np.full(len(table.get("time", ())), math.nan)


class Record:
    """A run with the name that it has in legends."""

    def __init__(self, run: "Run", label: str = "", index: int = 0) -> None:
        self.run, self.label, self.index = run, label, index
        self.case = case = run.case
        gas = gas_model(case)
        state = (gas.temperature, gas.vapour_fraction, gas.pressure)
        self.density = gas.initial_density
        self.viscosity, self.diffusivity = float(gas.viscosity(*state)), float(gas.diffusivity(*state))
        # A given density that is exactly the gas law's does not change the units.
        self.si_units = case.draft().is_in_si_units() or math.isclose(gas.gas_constant, GAS_CONSTANT)
        self.diameter = finite_mean([droplet.diameter**3 for droplet in case.droplet]) ** (1 / 3)
        self.length = case.domain.size[2 if case.domain.planar else 1]
        self.components = [each.name for each in case.liquid.component] if case.liquid else []
        self.has_droplets = bool(np.isfinite(self.series("d2")).any())
        self.has_vapour = self.has_droplets and case.physics.evaporation == "saturation"
        self.stirred = bool(
            case.flow.shear or case.flow.forcing or case.flow.initial.kind not in ("rest", "uniform")
        )
        self.time = self.series("time")

    def series(self, name: str) -> Array:
        return column(self.run.series, name)

    def droplets(self, name: str) -> Array:
        return column(self._followed, name)

    @cached_property
    def _followed(self) -> Mapping[str, Array]:
        """The rows of the droplets that were ever resolved, or else those of an even sample of the points."""
        table = self.run.droplets
        if not (is_point := column(table, "is_point") == 1).any():
            return table
        if not len(identities := np.unique(table["identity"][~is_point])):
            identities = np.unique(table["identity"])
            identities = identities[:: math.ceil(len(identities) / MOST_POINTS)]
        rows = np.isin(table["identity"], identities)
        return {name: values[rows] for name, values in table.items()}

    @cached_property
    def exits(self) -> Exits:
        return Exits(self.case, partial(column, self.run.series), partial(column, self._followed))

    @cached_property
    def release_time(self) -> float:
        """Of the droplets, or else the start of the run."""
        start = self.time[0] if self.time.size else 0.0
        return float(max(self.case.physics.release_time, start))

    @cached_property
    def window(self) -> tuple[float, float]:
        """The times between which fits and means are taken: the second half of what there is."""
        times = self.time
        if self.has_droplets:
            times = times[(self.exits.mean_d2 >= SMALLEST_D2) & (times <= self.exits.last_whole_time)]
        if not times.size:
            return math.nan, math.nan
        start = self.release_time if self.has_droplets else times[0]
        return float(start + times[-1]) / 2, float(times[-1])

    def in_window(self, time: Array) -> Any:
        return (time >= self.window[0]) & (time <= self.window[1])

    def covers(self, time: Array) -> Any:
        """Whether each time is within the run's rows, or misses them only by rounding."""
        slack = 1e-9 * self.time[-1]
        return (time >= self.time[0] - slack) & (time <= self.time[-1] + slack)

    def mean(self, name: str) -> float:
        """Of a column of the series, over the window."""
        return finite_mean(self.series(name)[self.in_window(self.time)])

    @cached_property
    def analyses(self) -> list[dict[str, Any]]:
        """Without their pictures, which would fill the memory in a long run."""
        return [
            {name: value for name, value in analysis.items() if not name.startswith(PICTURES)}
            | self._scales_of_gas(analysis)
            for analysis in self.run.analyses
        ]

    def _scales_of_gas(self, analysis: Mapping[str, Any]) -> dict[str, float]:
        """An analysis without the gas's energy took both from the dissipation of gas and liquid together."""
        dissipation = analysis.get("gas_dissipation", math.nan)
        if "gas_kinetic_energy" in analysis or "interface_points" not in analysis or not dissipation > 0:
            return {}
        length = ((self.viscosity / self.density) ** 3 / dissipation) ** 0.25
        return {"kolmogorov_length": length, "taylor_reynolds": math.nan}

    def history(self, name: str) -> tuple[Array, Array]:
        """The times of the analyses that have a key, and its values."""
        having = [analysis for analysis in self.analyses if name in analysis]
        return np.array([analysis["time"] for analysis in having]), np.array([each[name] for each in having])

    def samples(self, name: str) -> Array:
        """A key's values in the window, or its newest one if no analysis falls there yet."""
        times, values = self.history(name)
        inside = self.in_window(times)
        return np.asarray(values[inside] if inside.any() else values[-1:])

    def newest(self, name: str) -> dict[str, Any] | None:
        """The whole of the last analysis in which a key is not empty."""
        return next((each for each in reversed(self.run.analyses) if np.size(each.get(name, ()))), None)

    def over_droplets(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """Time, mean, least and greatest of a value given for each row of droplets.csv."""
        defined = np.isfinite(values)
        times, group = np.unique(self.droplets("time")[defined], return_inverse=True)
        least, greatest = np.full(times.size, math.inf), np.full(times.size, -math.inf)
        np.minimum.at(least, group, values[defined])
        np.maximum.at(greatest, group, values[defined])
        return times, np.bincount(group, values[defined]) / np.bincount(group), least, greatest
