"""A run's evaporation constant, and what the correlations make of the same run."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pyhst.diagnostics import correlations
from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.exits import RATE_TOLERANCE, rate_bounds
from pyhst.diagnostics.report.record import Record, finite_mean
from pyhst.thermo import gas_model, liquid_properties

if TYPE_CHECKING:
    from pyhst.io.run import Run


@dataclass(frozen=True)
class EvaporationFit:
    """Means over the fitted window, in the units of the case; NaN where one does not apply."""

    window: tuple[float, float]
    constant: float  # K = -d(d^2)/dt of all the liquid, without the loss through the sides
    droplet_constants: dict[
        int, float
    ]  # K of each of the case's droplets, without what it merged with or shed
    stagnant_constant: float  # K_0
    laminar_constant: float  # K_L, from the Ranz-Marshall Sherwood number
    turbulent_constant: float  # K_L with the Damkoehler factor
    spalding: float
    reynolds: float
    sherwood: float
    estimated_sherwood: float  # Ranz-Marshall, in the definition of `sherwood`
    damkoehler: float
    area_ratio: float
    deformation_time_ratio: float
    flux_curvature_correlation: float

    @property
    def enhancement(self) -> float:
        """K / K_0."""
        return self.constant / self.stagnant_constant if self.stagnant_constant else math.nan

    @property
    def enhancement_range(self) -> tuple[float, float]:
        """The least and greatest K / K_0, of all the liquid and of single droplets."""
        spread = np.array([self.constant, *self.droplet_constants.values()]) / self.stagnant_constant
        return float(spread.min()), float(spread.max())


def fit_evaporation(run: "Run") -> EvaporationFit:
    """Fit the d^2 law to the second half of a run, and evaluate the correlations there."""
    return fit_record(Record(run))


@np.errstate(all="ignore")
def fit_record(record: Record) -> EvaporationFit:
    case, diameter, diffusivity = record.case, record.diameter, record.diffusivity
    inside = record.in_window(record.time)
    rows = record.in_window(record.droplets("time")) & ~record.exits.leaving
    constant = correlations.fitted_constant(record.time[inside], diameter**2 * record.exits.own_d2[inside])
    density_ratio = liquid_density(record) / record.density
    tension = case.liquid.surface_tension if case.liquid and case.flow.shear else math.nan

    # The correlations are those of a sphere that evaporates by diffusion.
    spalding = record.mean("spalding_number") if record.has_vapour else math.nan
    sphere_spalding = math.nan if case.domain.planar else spalding
    film_sherwood = finite_mean(film_sherwood_numbers(record)[rows])
    laminar = float(correlations.film_constant(sphere_spalding, diffusivity, density_ratio, film_sherwood))
    velocity = correlations.stefan_velocity(sphere_spalding, diffusivity, diameter)
    dissipation = record.mean("gas_dissipation") if record.stirred else math.nan
    damkoehler = float(correlations.damkoehler_number(diameter, dissipation, film_sherwood, velocity))
    return EvaporationFit(
        window=record.window,
        constant=constant,
        droplet_constants=droplet_constants(record),
        stagnant_constant=float(correlations.film_constant(sphere_spalding, diffusivity, density_ratio)),
        laminar_constant=laminar,
        turbulent_constant=laminar * float(correlations.turbulent_factor(damkoehler)),
        spalding=spalding,
        reynolds=finite_mean(record.droplets("reynolds")[rows]),
        sherwood=record.mean("sherwood"),
        estimated_sherwood=finite_mean(estimated_sherwood_numbers(record)[rows]),
        damkoehler=damkoehler,
        area_ratio=finite_mean(record.droplets("area_ratio")[rows]),
        deformation_time_ratio=float(
            correlations.deformation_time_ratio(constant, record.density, case.flow.shear, diameter, tension)
        ),
        flux_curvature_correlation=finite_mean(record.samples("flux_curvature_correlation")),
    )


def liquid_density(record: Record) -> float:
    """The case's, or the mean over the window if the liquid's properties or its composition vary."""
    if (liquid := record.case.liquid) is None:
        return math.nan
    if not (liquid.variable_properties or record.components):
        return liquid.density
    densities = record.series("liquid_mass") / record.series("liquid_volume")
    return finite_mean(densities[record.in_window(record.time)])


def film_sherwood_numbers(record: Record) -> Array:
    """Sh_RM for each row of droplets.csv."""
    applies = record.has_vapour and record.diffusivity > 0 and not record.case.domain.planar
    schmidt = record.viscosity / (record.density * record.diffusivity) if applies else math.nan
    return correlations.ranz_marshall_sherwood(
        record.droplets("reynolds"), schmidt, record.droplets("spalding_number")
    )


def estimated_sherwood_numbers(record: Record) -> Array:
    return correlations.gradient_sherwood(
        film_sherwood_numbers(record), record.droplets("spalding_number"), record.case.gas.vapour_fraction
    )


def droplet_constants(record: Record) -> dict[int, float]:
    time, identity = record.droplets("time"), record.droplets("identity")
    inside, densities, constants = record.in_window(time), droplet_densities(record), {}
    for number in np.unique(identity[identity <= len(record.case.droplet)]).astype(int).tolist():
        rows = np.flatnonzero(identity == number)
        if inside[rows].any():
            squares = own_squares(record, rows, densities[rows])
            constants[number] = correlations.fitted_constant(time[rows][inside[rows]], squares[inside[rows]])
    return {number: constant for number, constant in constants.items() if np.isfinite(constant)}


def own_squares(record: Record, rows: NDArray[np.intp], density: Array) -> Array:
    """d^2 of one droplet in its rows, without the liquid that it took in, shed or lost through a side.

    Evaporation and expansion change d^2 by -(2/n) d^2 (rate dt/mass + d ln(density)) in n dimensions. This
    takes the place of a measured change that no likely rate explains.
    """
    names = "time", "diameter", "volume", "area", "evaporation_rate"
    time, diameter, volume, area, rate = (record.droplets(name)[rows] for name in names)
    power, leaving = 2 / len(record.case.domain.axes), record.exits.leaving[rows]
    # A droplet that a side cuts has its last whole diameter, and K = 4 d (mass flux)/density.
    whole = diameter[np.maximum.accumulate(np.where(leaving, 0, np.arange(len(rows))))]
    # The pieces' rates belong to the area one step earlier. Runs without them have the present area.
    lags = np.where(np.isfinite(record.series("unresolved_evaporation_rate")), record.series("dt"), 0.0)
    area = np.interp(time - np.interp(time, record.time, np.nan_to_num(lags)), time, area)
    constants = np.where(leaving, 4 * whole / area, power * diameter**2 / volume) * rate / density
    swelling = -power * whole[1:] * whole[:-1] * np.diff(np.log(density))
    spans, measured, (least, greatest) = np.diff(time), np.diff(diameter**2), rate_bounds(constants)
    loss, margin = swelling - measured, RATE_TOLERANCE * np.abs(swelling)
    exchanged = (loss < least * spans - margin) | (loss > greatest * spans + margin) | leaving[1:]
    changes = np.where(exchanged, swelling - spans * (constants[1:] + constants[:-1]) / 2, measured)
    return np.asarray(diameter[0] ** 2 + np.append(0.0, np.cumsum(changes)))


def droplet_densities(record: Record) -> Array:
    """For each row of droplets.csv; by the case's law if any row was stored without the mass."""
    densities = record.droplets("mass") / record.droplets("volume")
    if record.case.liquid is None or np.isfinite(densities).all():
        return densities
    liquid = liquid_properties(record.case, gas_model(record.case))
    return liquid.density(
        np.nan_to_num(record.droplets("mean_temperature"), nan=record.case.liquid.temperature)
    )
