"""A finding as a range that a measured quantity must lie in, and the table that gives the verdicts."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from pyhst.diagnostics.correlations import Array

Rows = Iterable[tuple[str, Array, tuple[float, float]]]  # a quantity, its sample and its bounds
ANY = (-math.inf, math.inf)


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


def exponent(samples: dict[float, Array]) -> Array:
    """Of the least-squares power law."""
    centred = np.log(list(samples)) - np.log(list(samples)).mean()
    return np.asarray(centred @ np.log(np.broadcast_arrays(*samples.values())) / (centred @ centred))


def findings_of(claims: Mapping[str, Rows]) -> list[Finding]:
    """Only the first row of a claim names it."""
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
