"""What is measured in each run, with its scatter."""

import math

import numpy as np

import pyhst
from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.conservation import errors
from pyhst.diagnostics.report.fit import fit_record
from pyhst.diagnostics.report.record import Record, finite_mean
from pyhst.diagnostics.report.still_gas import in_still_gas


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
    still = in_still_gas(record).constant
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
