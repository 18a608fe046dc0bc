"""What is measured in each run, with its scatter."""

import math

import numpy as np

import pyhst
from pyhst.diagnostics.correlations import Array, fitted_constant
from pyhst.diagnostics.report.conservation import errors
from pyhst.diagnostics.report.fit import fit_record
from pyhst.diagnostics.report.record import Record, finite_mean
from pyhst.validation import solve_droplet


def measure(run: pyhst.Run) -> dict[str, Array]:
    """Each array holds the value of the whole run, and then its parts, if it has any.

    The parts are the droplets, in the same order in every run, so that ratios between runs pair them up.
    Those of the correlation are the analyses in the window.
    """
    record = Record(run)
    fit, identities = fit_record(record), range(1, len(run.case.droplet) + 1)
    constant = np.array([fit.constant, *(fit.droplet_constants.get(each, math.nan) for each in identities)])
    inside = record.in_window(record.droplets("time"))
    areas = [
        record.droplets("area_ratio")[inside & (record.droplets("identity") == each)] for each in identities
    ]
    still = still_constant(record)
    values = {
        "St": record.time[-1] * run.case.flow.shear,
        "d2": record.series("d2")[-1],
        "K/D0": constant / run.case.gas.diffusivity,
        "K_still/D0": still / run.case.gas.diffusivity,
        "K/K0": constant / fit.stagnant_constant,
        "K/K_still": constant / still,
        "K_RM/K": fit.laminar_constant / constant,
        "K_Da/K": fit.turbulent_constant / constant,
        "B_M": fit.spalding,
        "Re_d": fit.reynolds,
        "Da_v": fit.damkoehler,
        "A/A_eq": [fit.area_ratio, *map(finite_mean, areas)],
        "vapour error": errors(record)["vapour balance error"][-1],
        "r": [fit.flux_curvature_correlation, *record.samples("flux_curvature_correlation")],
    }
    return {name: np.atleast_1d(np.asarray(value, dtype=float)) for name, value in values.items()}


def still_constant(record: Record) -> float:
    """K of one droplet at rest in its share of the box, from the 1-D solver, fitted over the same times.

    Unlike K_0 it holds the run's gas model and the droplet's transient.
    """
    case, times = record.case, record.time[record.in_window(record.time)]
    if times.size < 2:
        return math.nan
    alone = pyhst.Case.from_dict(case.to_dict() | {"droplet": case.to_dict()["droplet"][:1]})
    radius = (3 * case.domain.volume / (4 * math.pi * len(case.droplet))) ** (1 / 3)
    history = solve_droplet(alone, times, outer_radius=radius, points=64)
    return fitted_constant(history.time, record.diameter**2 * history.d2)
