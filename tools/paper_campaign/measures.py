"""What is measured in a finished run: of the whole, of each droplet, and over time."""

import math

import numpy as np

import pyhst
from pyhst.diagnostics.correlations import Array, film_constant
from pyhst.diagnostics.report.fit import EvaporationFit, film_sherwood_numbers, fit_record, liquid_density
from pyhst.diagnostics.report.record import Record, finite_mean
from pyhst.diagnostics.report.scales import diffusion_time
from pyhst.diagnostics.report.still_gas import in_still_gas

from .plan import cells_per_diameter
from .timed import processor_seconds

Row = dict[str, float]
HISTORY_ROWS = 40
# The two parts of each flux, and its convective share, as the analyses name them.
FLUXES = {
    "gas_heat": ("gas_heat_flux_convective", "gas_heat_flux_conductive"),
    "liquid_heat": ("liquid_heat_flux_convective", "liquid_heat_flux_conductive"),
    "vapour": ("vapour_flux_convective", "vapour_flux_diffusive"),
}


@np.errstate(all="ignore")
def measure(run: pyhst.Run) -> dict[str, list[Row]]:
    """The run's rows of the tables `results`, `droplets` and `histories`."""
    record = Record(run)
    fit, histories = fit_record(record), history_rows(record)
    droplets = [droplet_row(record, fit, number + 1) for number in range(len(run.case.droplet))]
    label = {
        "case": int(run.directory.name.removeprefix("case").partition("-")[0]),
        "cells_per_diameter": cells_per_diameter(run.case),
    }
    tables = {"results": [result_row(record, fit)], "droplets": droplets, "histories": histories}
    return {name: [label | row for row in rows] for name, rows in tables.items()}


def result_row(record: Record, fit: EvaporationFit) -> Row:
    case, duration = record.case, record.time[-1] - record.release_time
    enhancements = np.array(list(fit.droplet_constants.values()) or [math.nan]) / fit.stagnant_constant
    assert case.liquid
    inertia = record.density * record.droplets("slip_velocity") ** 2 * record.droplets("diameter")
    means = {
        name: finite_mean(values[record.in_window(time)]) for name, (time, values) in curves(record).items()
    }
    return {
        "duration": duration / diffusion_time(record),
        "shear_time": duration * case.flow.shear,
        "K": fit.constant,
        "K_over_K0": fit.enhancement,
        "K_over_K0_min": enhancements.min(),
        "K_over_K0_max": enhancements.max(),
        "sherwood": fit.sherwood,
        "reynolds": fit.reynolds,
        "area_ratio": fit.area_ratio,
        "droplet_count": record.series("droplet_count")[-1],
        "vapour_error": worst(record.series("vapour_error")),
        "heat_error": worst(record.series("heat_error")),
        "processor_seconds": processor_seconds(record.run.directory),
        "diffusivity": case.gas.diffusivity,
        "K_still": in_still_gas(record).constant,
        "K_ranz_marshall": fit.laminar_constant,
        "K_damkoehler": fit.turbulent_constant,
        "spalding": fit.spalding,
        "damkoehler": fit.damkoehler,
        "greatest_weber": worst(inertia / case.liquid.surface_tension),
        "layer_cells": record.mean("layer_cells"),
        "kinetic_energy_error": worst(record.series("kinetic_energy_error")),
    } | {
        name: mean for name, mean in means.items() if name not in ("d2", "sherwood", "reynolds", "area_ratio")
    }


def droplet_row(record: Record, fit: EvaporationFit, identity: int) -> Row:
    """Means over the fitted window."""
    rows = record.in_window(record.droplets("time")) & (record.droplets("identity") == identity)
    columns = {name: record.droplets(name) for name in ("sherwood", "reynolds", "area_ratio")} | {
        "surface_heating": heating(record, record.droplets("surface_temperature")),
        "liquid_heating": heating(record, record.droplets("mean_temperature")),
        "K_ranz_marshall": film_constant(
            record.droplets("spalding_number"),
            record.diffusivity,
            liquid_density(record) / record.density,
            film_sherwood_numbers(record),
        ),
    }
    constant = fit.droplet_constants.get(identity, math.nan)
    row = {"identity": identity, "K": constant, "K_over_K0": constant / fit.stagnant_constant}
    return row | {name: finite_mean(values[rows]) for name, values in columns.items()}


def history_rows(record: Record) -> list[Row]:
    """At equal intervals, so that runs of one length can be compared time by time."""
    times = np.linspace(record.release_time, record.time[-1], HISTORY_ROWS + 1)[1:]
    columns = {"time": (times - record.release_time) / diffusion_time(record)}
    for name, (time, values) in curves(record).items():
        columns[name] = np.interp(times, time, values) if time.size else math.nan * times
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def curves(record: Record) -> dict[str, tuple[Array, Array]]:
    """Times and values."""
    found = {name: (record.time, record.series(name)) for name in ("d2", "sherwood")}
    found |= {name: record.over_droplets(record.droplets(name))[:2] for name in ("reynolds", "area_ratio")}
    for name, column in (("surface", "interface_temperature"), ("liquid", "liquid_temperature")):
        found[f"{name}_heating"] = record.time, heating(record, record.series(column))
    found["mass_flux"] = record.time, record.series("evaporation_rate") / record.series("interface_area")
    for name, parts in FLUXES.items():
        (time, convective), (_, conductive) = (record.history(part) for part in parts)
        found[f"{name}_flux"] = time, abs(convective) + abs(conductive)
        found[f"{name}_convective_share"] = record.history(f"{name}_convective_share")
    return found | {
        name: record.history(name)
        for name in ("flux_curvature_correlation", "taylor_reynolds", "kolmogorov_length")
    }


def heating(record: Record, temperature: Array) -> Array:
    """(T - T_l0) / (T_g0 - T_l0)"""
    assert record.case.liquid
    initial = record.case.liquid.temperature
    return (temperature - initial) / (record.case.gas.temperature - initial)


def worst(errors: Array) -> float:
    """The value furthest from zero, with its sign."""
    return float(max(errors[np.isfinite(errors)], key=abs, default=math.nan))
