"""The figures of the study."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report import drawing, interface
from pyhst.diagnostics.report.record import Record

from .findings import BY_MODEL, BY_TEMPERATURE, BY_WEBER, estimate_over_measured
from .jobs import is_finished, stored_run
from .plotting import TEMPERATURE, WEBER_LABELS, draw_samples, draw_slope, styled
from .results import Study

TIME = "$t D/d_0^2$"
STYLES = "--", "-"


@np.errstate(all="ignore")
def write_figures(study: Study, summary: Path) -> None:
    with styled():
        for name, figure in (("trends", trends(study)), ("histories", histories(study))):
            figure.set_figwidth(9.6)
            for axes in figure.axes:
                if axes.get_legend_handles_labels()[0]:
                    axes.legend(fontsize=9)
            figure.savefig(summary / f"paper-{name}.png", dpi=120)


def write_joint_pdfs(folder: Path, cells: float, summary: Path) -> None:
    """At the least and the greatest We_S. The tables do not hold them, so the runs must be in the folder."""
    records = [
        Record(run, f"case {case}")
        for case in (cases[weber] for cases in BY_WEBER.values() for weber in (0.02, 0.1))
        if (run := stored_run(folder / f"case{case:02d}-{cells:g}cells")) and is_finished(run, run.case)
    ]
    if sampled := [record for record in records if (record.samples("joint_pdf") > 0).any()]:
        with styled():
            interface.joint_pdfs(sampled).figure.savefig(summary / "paper-flux-and-curvature.png", dpi=120)


def trends(study: Study) -> Figure:
    figure, (enhancement, estimates, heating, rate, area, correlation) = drawing.panels(6, columns=3)

    def draw(axes: Axes, cases: Mapping[float, int], find: Callable[[int], Array], label: str) -> None:
        draw_samples(axes, {place: find(case) for place, case in cases.items()}, label)

    for reynolds, cases in BY_TEMPERATURE.items():
        label = f"$Re_S$ = {reynolds}"
        draw(enhancement, cases, partial(study.sample, name="K_over_K0"), label)
        draw(heating, cases, partial(study.sample, name="liquid_heating"), label)
        level = study.sample(cases[1.0], "K_over_K0")[0]
        draw_slope(enhancement, reynolds, level, "the paper's slopes" if reynolds == 6700 else "")
    for name, label in (("K_ranz_marshall", "Ranz-Marshall"), ("K_damkoehler", "with Damköhler factor")):
        draw(estimates, BY_TEMPERATURE[6700], partial(estimate_over_measured, study, name=name), label)
    estimates.axhline(1, color="black", linewidth=0.6)
    heating.axhline(0, color="black", linewidth=0.6)
    enhancement.set(xlabel=TEMPERATURE, ylabel="$K/K_0$", ylim=(0, 1.4 * enhancement.get_ylim()[1]))
    estimates.set(xlabel=TEMPERATURE, ylabel="estimate / $K$", ylim=(0, 1.5))
    heating.set(xlabel=TEMPERATURE, ylabel="$(T_l - T_{l,0})/(T_{g,0} - T_{l,0})$")

    names = "K_over_K0", "area_ratio", "flux_curvature_correlation"
    for axes, name, label in zip((rate, area, correlation), names, WEBER_LABELS, strict=True):
        axes.set(xlim=(0, 0.12), xlabel="$We_S$", ylabel=label)
        for temperature, cases in BY_WEBER.items():
            draw(axes, cases, partial(study.sample, name=name), f"{TEMPERATURE} = {temperature}")
    rate.set_ylim(0, 1.1 * rate.get_ylim()[1])
    return figure


def histories(study: Study) -> Figure:
    figure, (hot, cold, shrinking, reynolds, sherwood, area) = drawing.panels(6, columns=3)

    def draw(axes: Axes, case: int, name: str, label: str, colour: int, style: str = "-") -> None:
        if (time := study.column("histories", case, "time")).size:
            axes.plot(time, study.column("histories", case, name), style, color=f"C{colour}", label=label)

    for axes, temperature in ((hot, 1.5), (cold, 0.75)):
        for colour, (model, case) in enumerate(BY_MODEL[temperature].items()):
            draw(axes, case, "d2", model, colour)
        axes.set(xlabel=TIME, ylabel="$(d/d_0)^2$", title=f"{TEMPERATURE} = {temperature}")
    for axes, name, label in (
        (shrinking, "d2", "$(d/d_0)^2$"),
        (reynolds, "reynolds", "$Re_d$"),
        (sherwood, "sherwood", "$Sh$"),
    ):
        for style, cases in zip(STYLES, BY_TEMPERATURE.values(), strict=True):
            for colour, (temperature, case) in enumerate(cases.items()):
                draw(axes, case, name, f"{temperature}" * (style == "-"), colour, style)
        axes.set(xlabel=TIME, ylabel=label, title="dashed: $Re_S$ = 2800")
    sherwood.set_ylim(0, 2 * np.nanmax([1, *(study.sample(case, "sherwood")[0] for case in range(1, 15))]))
    for style, cases in zip(STYLES, BY_WEBER.values(), strict=True):
        for colour, (weber, case) in enumerate(cases.items()):
            draw(area, case, "area_ratio", f"$We_S$ = {weber}" * (style == "-"), colour, style)
    area.set(xlabel=TIME, ylabel="$A/A_{eq}$", title=f"dashed: {TEMPERATURE} = 0.75")
    return figure
