"""The study's answers, as tables."""

import math
from collections.abc import Iterator

import numpy as np

from ..paper_campaign.tables import Row
from ..paper_campaign.verdicts import markdown
from .corrections import FORMS, fit, sample_of
from .plan import PERCENTAGES, REALISATIONS, Member
from .results import Study

MODELS = {"model_seen": "the gas that each droplet sees", "model_box": "the mean gas of the box"}
# Each is a quotient of two columns. The first three take `model_unmerged` to the rate.
QUOTIENTS = {
    "merging": ("model_fresh", "model_unmerged"),
    "saturation": ("model_box", "model_fresh"),
    "all over model": ("rate", "model_box"),
    "intact over model": ("intact_rate", "intact_model_box"),
    "intact over model, in the gas seen": ("intact_rate", "intact_model_seen"),
}
COLUMNS = (
    "first_count",
    "last_count",
    "intact_count",
    "total_area_ratio",
    "intact_reynolds",
    "rate",
    "intact_rate",
)


def run_row(study: Study, member: Member) -> Row:
    row = {name: float(values[0]) for name, values in study.columns("results", member).items()}
    quotients = {name: row[above] / row[below] for name, (above, below) in QUOTIENTS.items()}
    return {name: row[name] for name in (*Member._fields, *COLUMNS, "model_unmerged")} | quotients


def correction_rows(study: Study, model: str) -> Iterator[list[str]]:
    """Fitted to the first realisation. The errors are those of the corrected model in the second."""
    fitted, tested = (
        [Member(percent, each, study.cells) for percent in PERCENTAGES] for each in REALISATIONS
    )
    training, test = sample_of(study, fitted, model), sample_of(study, tested, model)
    for name, terms in FORMS.items() if training.errors.size and test.errors.size else ():
        correction = fit(training, terms)
        errors = np.expm1(-test.remainders(correction))
        by_run = [errors[test.terms["alpha"] == percent / 100] for percent in PERCENTAGES]
        yield [
            name,
            " ".join(f"{value:+.3f} {term}".removesuffix(" constant") for term, value in correction.items()),
            f"{100 * math.sqrt((errors**2).mean()):.1f}",
            *(f"{100 * each.mean():+.1f}" if each.size else "" for each in by_run),
        ]


def findings_text(study: Study) -> str:
    rows = [run_row(study, member) for member in study.members]
    parts = [
        "Means over the second half of each run.\n",
        markdown(list(rows[0]), [[f"{value:.3g}" for value in row.values()] for row in rows]),
    ]
    head = ["Correction", "ln(rate/model)", "Rms error, %", *(f"Bias at {each:g} %" for each in PERCENTAGES)]
    for model, gas in MODELS.items():
        if corrections := list(correction_rows(study, model)):
            parts.append(f"The model in {gas}, fitted to realisation 1 and tested on realisation 2.\n")
            parts.append(markdown(head, corrections))
    return "\n".join(parts)
