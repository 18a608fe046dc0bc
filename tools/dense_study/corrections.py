"""Corrections to the point model's rate, fitted to the intact droplets of one realisation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhst.diagnostics.correlations import Array

from .plan import Member
from .results import Study

REFERENCE_REYNOLDS = 50.0
# ln(rate/model) is linear in the terms of each form.
FORMS = {
    "none": (),
    "a factor": ("constant",),
    "with Re_d": ("constant", "ln(Re_d/50)"),
    "with Re_d and the nearest neighbour": ("constant", "ln(Re_d/50)", "d/r"),
    "with Re_d and the volume fraction": ("constant", "ln(Re_d/50)", "alpha"),
}


class Sample(NamedTuple):
    """Of intact droplets: ln(rate/model), and the terms that may explain it."""

    errors: Array
    terms: dict[str, Array]

    def matrix(self, names: Sequence[str]) -> Array:
        return np.array([self.terms[name] for name in names]).reshape(len(names), len(self.errors)).T

    def remainders(self, correction: dict[str, float]) -> Array:
        return np.asarray(self.errors - self.matrix(list(correction)) @ np.array(list(correction.values())))


def sample_of(study: Study, members: Sequence[Member], model: str) -> Sample:
    """`model` is the column of the rate that is to be corrected."""
    tables = [study.columns("droplets", member) for member in members]
    rate, modelled, reynolds, closeness, percent = (
        np.concatenate([[], *(table.get(name, []) for table in tables)])
        for name in ("rate", model, "reynolds", "closeness", "percent")
    )
    terms = np.ones_like(rate), np.log(reynolds / REFERENCE_REYNOLDS), closeness, percent / 100
    names = "constant", "ln(Re_d/50)", "d/r", "alpha"
    return Sample(np.log(rate / modelled), dict(zip(names, terms, strict=True)))


def fit(sample: Sample, names: Sequence[str]) -> dict[str, float]:
    """The coefficient of each term, by least squares."""
    coefficients = np.linalg.lstsq(sample.matrix(names), sample.errors, rcond=None)[0]
    return dict(zip(names, coefficients.tolist(), strict=True))
