"""The figures that set the campaign's runs beside the paper's findings."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pyhst
from pyhst.diagnostics.report import drawing, interface, scales
from pyhst.diagnostics.report.record import Record
from tools.paper_campaign.plotting import TEMPERATURE, WEBER_LABELS, draw_samples, draw_slope, styled

from .findings import TEMPERATURE_RATIOS, Measures

WEBER_NUMBERS = {
    "$T_{g,0}/T_c = 0.75$": {"cold": 0.02, "cold-We0.1": 0.1},
    "$T_{g,0}/T_c = 1.5$": {"hot": 0.02, "hot-We0.1": 0.1},
}


def write_figures(runs: Mapping[str, pyhst.Run], measures: Measures, folder: Path) -> None:
    records = {name: Record(runs[name], name, index) for index, name in enumerate(measures)}
    with styled():
        for name, figure in figures(records, measures):
            figure.savefig(folder / f"{name}.png", dpi=130)


def figures(records: Mapping[str, Record], measures: Measures) -> Iterator[tuple[str, Figure]]:
    yield "findings", overview(records, measures)
    if shown := [records[name] for name in ("cold", "cold-We0.1", "hot-We0.1") if name in records]:
        yield "flux-and-curvature", interface.joint_pdfs(shown).figure


def overview(records: Mapping[str, Record], measures: Measures) -> Figure:
    figure, (models, enhancement, estimates, rate, area, correlation) = drawing.panels(
        6, columns=3, height=2.6
    )
    figure.set_figwidth(9.0)
    clock = scales.droplet_time(list(records.values()))
    for name in (name for name in ("hot", "hot-VPrho", "hot-CP") if name in records):
        record = records[name]
        models.plot(clock(record, record.time), record.series("d2"), label=record.case.gas.model)
    models.set(xlabel=clock.label, ylabel="$(d/d_0)^2$", title="gas models")

    draw(enhancement, measures, TEMPERATURE_RATIOS, "K/K0", "$K/K_0$")
    draw(enhancement, measures, TEMPERATURE_RATIOS, "K/K_still", "$K/K_{still}$")
    if "warm" in measures:
        draw_slope(enhancement, 2800, measures["warm"]["K/K0"][0], "the paper's slope")
    enhancement.set(xlabel=TEMPERATURE, ylabel="enhancement", title="gas temperature")

    draw(estimates, measures, TEMPERATURE_RATIOS, "K_RM/K", "Ranz-Marshall")
    draw(estimates, measures, TEMPERATURE_RATIOS, "K_Da/K", "with Damköhler")
    estimates.axhline(1, color="black", linewidth=0.6)
    estimates.set(xlabel=TEMPERATURE, ylabel="estimate / $K$", title="correlations")

    for axes, name, label in zip(
        (rate, area, correlation), ("K/K0", "A/A_eq", "r"), WEBER_LABELS, strict=True
    ):
        axes.set(xscale="log", xlim=(0.01, 0.2), xlabel="$We_S$", ylabel=label)
        drawing.logarithmic_ticks(axes.xaxis)
        for series, places in WEBER_NUMBERS.items():
            draw(axes, measures, places, name, series)
    for axes in (models, enhancement, estimates, area):
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    for axes in (enhancement, estimates):
        axes.set_ylim(0, 1.35 * axes.get_ylim()[1])
    return figure


def draw(axes: Axes, measures: Measures, places: Mapping[str, float], name: str, label: str) -> None:
    draw_samples(
        axes, {place: measures[run][name] for run, place in places.items() if run in measures}, label
    )
