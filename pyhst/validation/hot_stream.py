"""The mass flux, heat flux and drag of a droplet held in a hot stream, with a heavy vapour."""

import math
from typing import Any, NamedTuple

import numpy as np

from pyhst.axisymmetric import StreamGroups, StreamSolution, solve_stream
from pyhst.case import Case
from pyhst.errors import InputError
from pyhst.running.schedule import Callback
from pyhst.simulation import Simulation
from pyhst.thermo.gas import Array
from pyhst.validation.cases import bundled
from pyhst.validation.drag import add_hill_vortex
from pyhst.validation.outcome import Check, Outcome, Panel

ROWS = {
    "pentane": StreamGroups(
        model="VPa",
        reynolds=60,
        schmidt=1.66,
        prandtl=1.39,
        viscosity_ratio=2.1,
        density_ratio=100,
        temperature_ratio=1.6,
        surface_fraction=0.65,
        molar_mass_ratio=2.58,
    ),
    "density-only": StreamGroups(
        model="VPrho",
        reynolds=30,
        schmidt=1.0,
        prandtl=0.7,
        viscosity_ratio=10,
        density_ratio=200,
        temperature_ratio=3,
        surface_fraction=0.3,
        molar_mass_ratio=3.5,
    ),
    "film": StreamGroups(
        model="CP",
        reynolds=100,
        schmidt=1.5,
        prandtl=0.7,
        viscosity_ratio=5,
        density_ratio=100,
        temperature_ratio=2,
        surface_fraction=0.5,
        molar_mass_ratio=3.5,
    ),
    "heptane": StreamGroups(
        model="VPa",
        reynolds=50,
        schmidt=2.0,
        prandtl=0.7,
        viscosity_ratio=6,
        density_ratio=1000,
        temperature_ratio=3,
        surface_fraction=0.6,
        molar_mass_ratio=3.46,
        vapour_heat_capacity_ratio=2.2,
    ),
}
# Each quantity's label and allowed error.
QUANTITIES = {"flux": ("flux", 0.05), "nusselt": ("Nu", 0.05), "drag": ("C_D", 0.12)}
# The units are d, U and the far gas's density. The thermal values below change no dimensionless result.
FAR_TEMPERATURE, HEAT_CAPACITY, LATENT_HEAT, MOLAR_MASS = 900.0, 1000.0, 1e5, 0.029
# The liquid's heat capacity and conductivity over the gas's. So large a ratio holds the surface's
# temperature, and the liquid's slight warming then measures the heat that it receives.
THERMAL_RATIO = 1e4
SAMPLES, PERIODS = 100, 5


class HeldDroplet(NamedTuple):
    """Means over each fifth of a run, defined as in the `reference`. The last is compared with it."""

    reference: StreamSolution
    time: Array
    flux: Array
    nusselt: Array
    drag: Array
    diameter: Array
    surface_warming: Array  # since the start, in kelvin


def hot_stream(full: bool) -> Outcome:
    """The flux, Nusselt number and drag of a droplet in a hot stream, under each gas model."""
    checks = []
    panels = {
        name: Panel("$t U / d$", f"{label} over the reference") for name, (label, _) in QUANTITIES.items()
    }
    for row in ROWS if full else ["heptane"]:
        run = hold_in_hot_stream(ROWS[row])
        for name, (label, tolerance) in QUANTITIES.items():
            means, reference = getattr(run, name), getattr(run.reference, name)
            checks.append(Check(f"{row}, 16 cells/d: {label}", float(means[-1]), reference, tolerance))
            panels[name].add(row, run.time, means / reference)
    return Outcome(checks, list(panels.values()))


def hold_in_hot_stream(
    groups: StreamGroups, cells: int = 16, end: float = 10.0, reference: StreamSolution | None = None
) -> HeldDroplet:
    """Simulate a quarter of a droplet at `cells` per diameter, until the time `end` in units of d/U.

    The `reference`, by default that of `solve_stream`, sets only the initial size and circulation.
    """
    _require_measurable(groups, cells, end)
    reference = reference or solve_stream(hot_stream_case(groups, cells, end), groups.reynolds)
    case = hot_stream_case(groups, cells, end, reference.flux)
    simulation, rows = Simulation(case), []
    add_hill_vortex(simulation.solver, reference.circulation)

    def sample(simulation: Simulation) -> None:
        series, droplet = simulation.diagnostics.series_row(), simulation.diagnostics.droplet_rows()[0]
        temperatures = series["liquid_temperature"], series["interface_temperature"]
        rows.append((simulation.time, 4 * series["liquid_mass"], *temperatures, droplet["force_x"]))

    sample(simulation)
    simulation.run(Callback(sample, every=end / SAMPLES))
    if len(rows) <= PERIODS:
        raise InputError(f"end: {end:g} is reached in fewer than the {PERIODS} steps that the means need")
    # A period starts at the last sample of the one before.
    table, periods = np.array(rows), np.array_split(np.arange(len(rows) - 1), PERIODS)
    means = [_period_means(case, table[period[0] : period[-1] + 2]) for period in periods]
    return HeldDroplet(reference, *np.transpose(means))


def hot_stream_case(groups: StreamGroups, cells: int, end: float, flux: float = 0.0) -> Case:
    """The droplet starts so much larger that at this `flux` it has d = 1 in the middle of the last period."""
    viscosity, surface_temperature = 1 / groups.reynolds, FAR_TEMPERATURE / groups.temperature_ratio
    gas: dict[str, Any] = {
        "model": groups.model,
        "film_rule": groups.film_rule,
        "viscosity_exponent": groups.viscosity_exponent,
        "heat_capacity_polynomial": list(groups.heat_capacity_polynomial),
        "temperature": FAR_TEMPERATURE,
        "pressure": 1e5,
        "density": 1.0,
        "molar_mass": MOLAR_MASS,
        "heat_capacity": HEAT_CAPACITY,
        "viscosity": viscosity,
        "conductivity": viscosity * HEAT_CAPACITY / groups.prandtl,
        "diffusivity": viscosity / groups.schmidt,
    }
    # log10(p_sat / bar) = A - T_surface / T, with A such that p_sat is the vapour's partial pressure there.
    mole_fraction = groups.spalding / (groups.spalding + groups.molar_mass_ratio)
    antoine = [1 + math.log10(mole_fraction), surface_temperature, 0.0]
    liquid = {
        "temperature": surface_temperature,
        "density": groups.density_ratio,
        "molar_mass": groups.molar_mass_ratio * MOLAR_MASS,
        "heat_capacity": THERMAL_RATIO * HEAT_CAPACITY,
        "viscosity": groups.viscosity_ratio * viscosity,
        "conductivity": THERMAL_RATIO * gas["conductivity"],
        "latent_heat": LATENT_HEAT,
        "surface_tension": 10.0,
        "saturation": {"law": "antoine", "coefficients": antoine},
    }
    if groups.vapour_heat_capacity_ratio is not None:
        liquid["vapour_heat_capacity"] = groups.vapour_heat_capacity_ratio * HEAT_CAPACITY
    # -d(d^2)/dt = 4 m d / rho_l.
    shrinking = 4 * flux * gas["diffusivity"] / groups.density_ratio
    changes = {
        "domain.cells": [6 * cells, 5 * cells // 2, 5 * cells // 2],
        "droplet.0.diameter": math.sqrt(1 + shrinking * end * (1 - 0.5 / PERIODS)),
        "gas": gas,
        "liquid": liquid,
        "physics": {"energy": True, "evaporation": "saturation"},
        "time.end": end,
    }
    return bundled("held_droplet", changes)


def _period_means(case: Case, samples: Array) -> tuple[float, ...]:
    gas, liquid = case.gas, case.liquid
    assert liquid is not None and gas.diffusivity and gas.conductivity
    time, mass, bulk, surface, force = samples.T
    duration, diameter = time[-1] - time[0], np.mean(np.cbrt(6 / math.pi * mass / liquid.density))
    evaporation, surface_warming = (mass[0] - mass[-1]) / duration, surface.mean() - liquid.temperature
    # The heat from the gas is stored in the liquid, or leaves with the vapour.
    stored = liquid.heat_capacity * mass * (bulk - liquid.temperature)
    carried = evaporation * (liquid.latent_heat + liquid.heat_capacity * surface_warming)
    heat = (stored[-1] - stored[0]) / duration + carried
    return (
        time[0] + duration / 2,
        evaporation / (math.pi * diameter * gas.diffusivity),
        heat / (math.pi * diameter * gas.conductivity * (FAR_TEMPERATURE - liquid.temperature)),
        # A sample's force is that of the step before it, so the first belongs to the previous period.
        force[1:].mean() / (math.pi * diameter**2 / 8),
        diameter,
        surface_warming,
    )


def _require_measurable(groups: StreamGroups, cells: int, end: float) -> None:
    """The steady solver takes limits that a simulation cannot have or cannot measure."""
    problems = []
    if groups.viscosity_ratio == math.inf:
        problems.append("viscosity_ratio: must be finite in a simulation")
    if groups.surface_fraction == 0:
        problems.append("surface_fraction: must be positive, for a flux to be measured")
    if groups.temperature_ratio == 1:
        problems.append("temperature_ratio: must not be 1, for a Nusselt number to be measured")
    for name in ("liquid_temperature_ratio", "vapour_heat_capacity_polynomial"):
        if getattr(groups, name) is not None:
            problems.append(
                f"{name}: must be left out, as this liquid is uniform and has constant properties"
            )
    if cells <= 0 or cells % 2:
        problems.append(f"cells: must be even and positive, as the box is 2.5 d wide, not {cells}")
    if not 0 < end < math.inf:
        problems.append(f"end: must be positive and finite, not {end}")
    if problems:
        raise InputError(problems)
