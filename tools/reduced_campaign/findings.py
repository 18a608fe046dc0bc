"""The paper's findings as ranges that a measured quantity must lie in, and the tables that compare them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyhst.diagnostics.correlations import Array

Measures = Mapping[str, Mapping[str, Array]]
TEMPERATURE_RATIOS = {"cold": 0.75, "warm": 1.0, "hot": 1.5}
ANY = (-math.inf, math.inf)
LEGEND = """\
0.75, 1.0 and 1.5 are T_g0/T_c. Values are fits or means over the second half of each run. The scatter is the
range over the droplets, each paired with itself in ratios; for the correlation coefficient r it is the range
over time. K_still is that of the 1-D solution in still gas, over the same times. The vapour error is
the vapour gained over the liquid lost, less 1.
"""


@dataclass(frozen=True)
class Finding:
    claim: str
    quantity: str
    sample: Array  # the value, and then its parts
    bounds: tuple[float, float] = ANY  # this project's reading of the claim; without it, only for context

    @property
    def criterion(self) -> str:
        low, high = self.bounds
        if math.isinf(low):
            return "" if math.isinf(high) else f"below {high:g}"
        return f"above {low:g}" if math.isinf(high) else f"{low:g} to {high:g}"

    @property
    def verdict(self) -> str:
        if np.isnan(self.sample[0]):
            return "not measured"
        if self.bounds == ANY:
            return ""
        least, greatest = np.nanmin(self.sample), np.nanmax(self.sample)
        if self.bounds[0] < least and greatest < self.bounds[1]:
            return "holds"
        return (
            "does not hold" if greatest <= self.bounds[0] or least >= self.bounds[1] else "within the scatter"
        )


def above(low: float) -> tuple[float, float]:
    return low, math.inf


def below(high: float) -> tuple[float, float]:
    return -math.inf, high


def compare(measures: Measures) -> list[Finding]:
    def get(run: str, name: str) -> Array:
        return measures[run][name] if run in measures else np.array([math.nan])

    def ratio(run: str, other: str, name: str = "K/D0") -> Array:
        return get(run, name) / get(other, name)

    def exponent(name: str) -> Array:
        """Of the least-squares power law in the temperature ratio."""
        centred = np.log(list(TEMPERATURE_RATIOS.values()))
        centred -= centred.mean()
        logarithms = np.broadcast_arrays(*(np.log(get(run, name)) for run in TEMPERATURE_RATIOS))
        return np.asarray(centred @ np.array(logarithms) / (centred @ centred))

    def rise_in_area(run: str, other: str) -> Array:
        return get(run, "A/A_eq") - get(other, "A/A_eq")

    claims = {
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
            ("exponent of K/K0", exponent("K/K0"), (-0.87, -0.57)),
            ("exponent of K/K_still", exponent("K/K_still"), ANY),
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
    return [
        Finding("" if index else claim, *row)
        for claim, rows in claims.items()
        for index, row in enumerate(rows)
    ]


def number(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.4g}"


def scatter(sample: Array) -> str:
    parts = sample[1:][np.isfinite(sample[1:])]
    return f"{number(parts.min())} to {number(parts.max())}" if parts.size else ""


def markdown(head: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))


def findings_table(findings: list[Finding]) -> str:
    rows = [
        [
            each.claim,
            each.quantity,
            number(each.sample[0]),
            scatter(each.sample),
            each.criterion,
            each.verdict,
        ]
        for each in findings
    ]
    return markdown(["Finding", "Quantity", "Measured", "Scatter", "Criterion", "Verdict"], rows)


def tables(measures: Measures) -> str:
    names = list(next(iter(measures.values())))
    runs = [[run, *(number(values[name][0]) for name in names)] for run, values in measures.items()]
    return "\n".join([findings_table(compare(measures)), LEGEND, markdown(["Run", *names], runs)])
