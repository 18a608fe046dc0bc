"""The five findings that the reduced campaign tries, and its tables."""

import math
from collections.abc import Mapping

import numpy as np

from pyhst.diagnostics.correlations import Array
from tools.paper_campaign.verdicts import (
    ANY,
    Finding,
    Rows,
    above,
    below,
    exponent,
    findings_of,
    findings_table,
    markdown,
    number,
)

Measures = Mapping[str, Mapping[str, Array]]
TEMPERATURE_RATIOS = {"cold": 0.75, "warm": 1.0, "hot": 1.5}
LEGEND = """\
0.75, 1.0 and 1.5 are T_g0/T_c. Values are fits or means over the second half of each run. The scatter is the
range over the droplets, each paired with itself in ratios; for the correlation coefficient r it is the range
over time. K_still is that of the 1-D solution in still gas, over the same times. The vapour error is
the vapour gained over the liquid lost, less 1.
"""


def compare(measures: Measures) -> list[Finding]:
    def get(run: str, name: str) -> Array:
        return measures[run][name] if run in measures else np.array([math.nan])

    def ratio(run: str, other: str, name: str = "K/D0") -> Array:
        return get(run, name) / get(other, name)

    def power(name: str) -> Array:
        return exponent({place: get(run, name) for run, place in TEMPERATURE_RATIOS.items()})

    def rise_in_area(run: str, other: str) -> Array:
        return get(run, "A/A_eq") - get(other, "A/A_eq")

    claims: dict[str, Rows] = {
        "1. At 1.5, VPrho evaporates faster than VPa": [
            ("K(VPrho) / K(VPa)", ratio("hot-VPrho", "hot"), above(1.01)),
            ("the same in still gas", ratio("hot-VPrho", "hot", "K_still/D0"), ANY),
        ],
        "and CP is close to VPa": [
            ("K(CP) / K(VPa)", ratio("hot-CP", "hot"), (0.9, 1.1)),
            ("the same in still gas", ratio("hot-CP", "hot", "K_still/D0"), ANY),
        ],
        "2. K/K0 is above 1": [
            (f"K/K0 at {place}", get(run, "K/K0"), above(1)) for run, place in TEMPERATURE_RATIOS.items()
        ],
        "and falls with the temperature": [
            ("K/K0 at 1.0 over 0.75", ratio("warm", "cold", "K/K0"), below(0.99)),
            ("K/K0 at 1.5 over 1.0", ratio("hot", "warm", "K/K0"), below(0.99)),
        ],
        "with an exponent near -0.72": [
            ("exponent of K/K0", power("K/K0"), (-0.87, -0.57)),
            ("exponent of K/K_still", power("K/K_still"), ANY),
        ],
        "3. K rises from We_S = 0.02 to 0.10": [
            ("ratio of K at 0.75", ratio("cold-We0.1", "cold"), above(1.01)),
            ("ratio of K at 1.5", ratio("hot-We0.1", "hot"), above(1.01)),
        ],
        "and so does A/A_eq": [
            ("rise at 0.75", rise_in_area("cold-We0.1", "cold"), above(0.001)),
            ("rise at 1.5", rise_in_area("hot-We0.1", "hot"), above(0.001)),
        ],
        "4. Ranz-Marshall fits at 1.5": [
            ("K_RM/K at 1.5", get("hot", "K_RM/K"), (0.85, 1.15)),
            ("with the Damköhler factor", get("hot", "K_Da/K"), ANY),
        ],
        "and is too low at 0.75": [
            ("K_RM/K at 0.75", get("cold", "K_RM/K"), below(0.85)),
            ("with the Damköhler factor", get("cold", "K_Da/K"), ANY),
        ],
        "5. Mass flux correlates with curvature": [
            ("r at 0.75, We_S = 0.10", get("cold-We0.1", "r"), above(0.3)),
            ("r at 0.75, We_S = 0.02", get("cold", "r"), ANY),
        ],
    }
    return findings_of(claims)


def tables(measures: Measures) -> str:
    names = list(next(iter(measures.values())))
    runs = [[run, *(number(values[name][0]) for name in names)] for run, values in measures.items()]
    return "\n".join([findings_table(compare(measures)), LEGEND, markdown(["Run", *names], runs)])
