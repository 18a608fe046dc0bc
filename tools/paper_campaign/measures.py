"""What is measured in a finished run: of the whole, of each droplet, and over time."""

import copy
import math

import numpy as np

import pyhst
from pyhst.diagnostics.correlations import Array, film_constant
from pyhst.diagnostics.report.fit import EvaporationFit, film_sherwood_numbers, fit_record, liquid_density
from pyhst.diagnostics.report.record import Record, finite_mean
from pyhst.diagnostics.report.scales import diffusion_time
from pyhst.diagnostics.report.still_gas import in_still_gas
from pyhst.io.run import Table

from .plan import cells_per_diameter, load
from .tables import Row
from .timed import processor_seconds

HISTORY_ROWS = 40
# The cases' own ends are rounded, so a run counts as longer only beyond this factor.
LONGER = 1.05
EVENT_COLUMNS = "identity", "diameter", "partner", "partner_diameter_before"
# The two parts of each flux, and its convective share, as the analyses name them.
FLUXES = {
    "gas_heat": ("gas_heat_flux_convective", "gas_heat_flux_conductive"),
    "liquid_heat": ("liquid_heat_flux_convective", "liquid_heat_flux_conductive"),
    "vapour": ("vapour_flux_convective", "vapour_flux_diffusive"),
}


def label_of(run: pyhst.Run) -> Row:
    return {
        "case": int(run.directory.name.removeprefix("case").partition("-")[0]),
        "cells_per_diameter": cells_per_diameter(run.case),
    }


def measure(run: pyhst.Run) -> dict[str, list[Row]]:
    """The run's rows of each table. One that went beyond its case's own end has them up to there too."""
    label = label_of(run)
    own_end = load(f"case{label['case']:02.0f}", cells_per_diameter(run.case), {}).time.end
    parts = [run, *([cut_short(run, own_end)] if run.case.time.end > LONGER * own_end else [])]
    measured = list(map(measure_part, parts))
    return {
        name: [label | row | {"is_part": part} for part, each in enumerate(measured) for row in each[name]]
        for name in measured[0]
    }


def cut_short(run: pyhst.Run, end: float) -> pyhst.Run:
    part = copy.copy(run)
    part.series, part.droplets, part.events = (
        Table({name: values[table["time"] <= end] for name, values in table.items()})
        for table in (run.series, run.droplets, run.events)
    )
    part.analyses = run.analyses[: sum(analysis["time"] <= end for analysis in run.analyses)]
    return part


@np.errstate(all="ignore")
def measure_part(run: pyhst.Run) -> dict[str, list[Row]]:
    record = Record(run)
    fit = fit_record(record)
    return {
        "results": [result_row(record, fit)],
        "droplets": [droplet_row(record, fit, number + 1) for number in range(len(run.case.droplet))],
        "histories": history_rows(record),
        "events": event_rows(record),
    }


def event_rows(record: Record) -> list[Row]:
    """Each break-up and merger, with the smaller droplet's diameter and how long its identity lasted."""
    events = record.run.events
    kinds, identities, times = events["kind"], events["identity"], events["time"] / diffusion_time(record)
    rows = []
    for place in np.flatnonzero(np.isin(kinds, ["break-up", "merger"])):
        own = identities == identities[place]
        born, ended = times[own & (kinds == "break-up")], times[own & (kinds != "break-up")]
        rows.append(
            {"time": times[place], "is_break_up": float(kinds[place] == "break-up")}
            | {name: events[name][place] for name in EVENT_COLUMNS}
            | {"life": ended.min(initial=math.inf) - born.max(initial=0.0)}
        )
    return rows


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
        "greatest_area_ratio": worst(record.droplets("area_ratio")),
        "layer_cells": record.mean("layer_cells"),
        "kinetic_energy_error": worst(record.series("kinetic_energy_error")),
    } | {
        name: mean
        for name, mean in means.items()
        if name not in ("d2", "sherwood", "reynolds", "area_ratio", "droplet_count")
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
    found = {name: (record.time, record.series(name)) for name in ("d2", "sherwood", "droplet_count")}
    found |= {name: record.over_droplets(record.droplets(name))[:2] for name in ("reynolds", "area_ratio")}
    for name, column in (("surface", "interface_temperature"), ("liquid", "liquid_temperature")):
        found[f"{name}_heating"] = record.time, heating(record, record.series(column))
    found["mass_flux"] = record.time, record.series("evaporation_rate") / record.series("interface_area")
    # The area over that of the first droplets, had they stayed equal spheres.
    spheres = len(record.case.droplet) * math.pi * record.diameter**2 * record.series("d2")
    found["total_area_ratio"] = record.time, record.series("interface_area") / spheres
    known = record.droplets("evaporation_rate") + record.droplets("model_evaporation_rate")
    (time, rate, *_), (_, modelled, *_) = (
        record.over_droplets(record.droplets(name) + 0 * known)
        for name in ("evaporation_rate", "model_evaporation_rate")
    )
    found["rate_over_model"] = time, rate / modelled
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
