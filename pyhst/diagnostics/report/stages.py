"""Curves from a few of a run's analyses on one panel."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps

from pyhst.diagnostics.report import scales
from pyhst.diagnostics.report.drawing import colour
from pyhst.diagnostics.report.record import Record

STAGES = 4


def stages(
    records: Sequence[Record], name: str, skipped: int = 0
) -> Iterator[tuple[Record, dict[str, Any], dict[str, Any]]]:
    """Analyses that have a key, each with the style of its curve. The first ones may be `skipped`.

    One run has a few at even times. Several runs each have their first and their last.
    """
    for record in records:
        having = [analysis for analysis in record.analyses if name in analysis]
        if not having:
            continue
        origin, having = having[0]["time"], having[skipped:] or having
        if len(records) > 1:
            yield record, having[0], {"color": colour(record), "linestyle": ":"}
            yield record, having[-1], {"color": colour(record)}
            continue
        times = np.array([analysis["time"] for analysis in having])
        chosen = np.unique(np.abs(times - np.linspace(times[0], times[-1], STAGES)[:, None]).argmin(axis=1))
        for place, shade in zip(chosen, np.linspace(0.8, 0.05, len(chosen)), strict=True):
            label = scales.times_in_words(record, times[place] - origin, digits=3)
            yield record, having[place], {"color": colormaps["viridis"](shade), "label": label}


def remark(records: Sequence[Record]) -> str:
    """For the caption."""
    return "Dotted curves are the earliest." if len(records) > 1 else "Times count from the release."
