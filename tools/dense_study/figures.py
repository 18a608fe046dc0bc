"""The figure of the study."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from pyhst.diagnostics.report import drawing
from pyhst.diagnostics.report.closures import medians

from ..paper_campaign.figures import TIME
from ..paper_campaign.plotting import styled
from .corrections import FORMS, fit, sample_of
from .plan import PERCENTAGES
from .results import Study

# What each panel shows over time: a column, or the quotient of two.
PANELS = {
    r"rate per first droplet$/\rho D d_0$": ("rate",),
    "area over that of unmerged spheres": ("total_area_ratio",),
    "saturation": ("model_box", "model_fresh"),
    "intact droplets over the model": ("intact_rate", "intact_model_box"),
    "all droplets over the model": ("rate", "model_box"),
}


@np.errstate(all="ignore")
def write_figure(study: Study, path: Path) -> None:
    with styled():
        figure, (*in_time, spacing) = drawing.panels(len(PANELS) + 1, columns=3)
        figure.set_figwidth(9.6)
        for member in study.members:
            history, colour = study.columns("histories", member), f"C{PERCENTAGES.index(member.percent)}"
            style = ("-", "--")[member.realisation - 1] if member.cells_per_diameter == study.cells else ":"
            for axes, (name, *divisor) in zip(in_time, PANELS.values(), strict=True):
                values = history[name] / (history[divisor[0]] if divisor else 1)
                label = f"{member.percent:g} %" * (style == "-")
                axes.plot(history["time"], values, style, color=colour, label=label)
        for axes, label in zip(in_time, PANELS, strict=True):
            axes.set(xlabel=TIME, ylabel=label)
        if in_time[0].get_legend_handles_labels()[0]:
            in_time[0].legend(fontsize=9)
        draw_spacing(spacing, study)
        figure.savefig(path, dpi=120)


def draw_spacing(axes: Axes, study: Study) -> None:
    """The intact droplets' rate over the model's, without the trend with Re_d."""
    members = [member for member in study.members if member.cells_per_diameter == study.cells]
    sample = sample_of(study, members, "model_box")
    trend = fit(sample, FORMS["with Re_d and the nearest neighbour"]) | {"constant": 0.0, "d/r": 0.0}
    ratios, closeness = np.exp(sample.remainders(trend)), sample.terms["d/r"]
    for index, percent in reversed(list(enumerate(PERCENTAGES))):
        own = sample.terms["alpha"] == percent / 100
        axes.plot(closeness[own], ratios[own], ".", color=f"C{index}", markersize=3, alpha=0.6)
    middle, lower, median, upper = medians(closeness, ratios)
    axes.errorbar(middle, median, (median - lower, upper - median), color="black", marker="o", capsize=2)
    axes.set(xlabel="$d$ / nearest distance", ylabel="intact over the model, at $Re_d$ = 50")
