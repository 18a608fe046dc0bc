"""What a closure needs: the vapour's statistics, and the resolved rates over the point model's."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report import scales
from pyhst.diagnostics.report.drawing import Plate, colour, from_zero, panels, run_legend, sampled_line
from pyhst.diagnostics.report.record import Record
from pyhst.diagnostics.report.stages import remark, stages
from pyhst.diagnostics.report.tables import Column

# The medians are of equally many rows each.
MOST_BINS, FEWEST_IN_BIN = 8, 10
MOST_DOTS = 2000
# The rate of a droplet under so many cells across says more of the grid than of the model.
FEWEST_CELLS = 4
# Droplets that collide are far from the model's sphere, which would pass for an effect of their spacing.
MOST_DEFORMATION = 0.25


def against_model(record: Record) -> tuple[Array, Array, Array]:
    """The resolved rate over the model's, Re_d and the spacing, in the second half of the resolved rows."""
    time, diameter = record.droplets("time"), record.droplets("diameter")
    ratio = record.droplets("evaporation_rate") / record.droplets("model_evaporation_rate")
    rows = np.isfinite(ratio) & (record.droplets("is_point") != 1) & ~record.exits.leaving
    rows &= (diameter >= FEWEST_CELLS * record.case.domain.spacing) & (time > time.min(initial=np.inf))
    rows &= record.droplets("deformation") <= MOST_DEFORMATION
    rows &= time >= (record.release_time + time[rows].max(initial=0.0)) / 2
    spacing = record.droplets("nearest_distance") / diameter
    return ratio[rows], record.droplets("reynolds")[rows], spacing[rows]


def medians(places: Array, values: Array) -> Array:
    """[place and the three quartiles of the values, bin]"""
    order = np.argsort(places)[: np.isfinite(places).sum()]
    bins = np.array_split(order, min(MOST_BINS, max(1, len(order) // FEWEST_IN_BIN))) if len(order) else []
    rows = [[np.median(places[each]), *np.quantile(values[each], [0.25, 0.5, 0.75])] for each in bins]
    return np.array(rows).reshape(-1, 4).T


def column(record: Record) -> Column:
    if not len(ratios := against_model(record)[0]):
        return {}
    lower, median, upper = np.quantile(ratios, [0.25, 0.5, 0.75])
    return {
        "median of the resolved rate over the point model's": median,
        "its quartiles": f"{lower:.4g}, {upper:.4g}",
    }


def plates(records: Sequence[Record]) -> Iterator[Plate]:
    if mixing := [record for record in records if (record.history("vapour_variance")[1] > 0).any()]:
        yield vapour(mixing)
    if compared := [record for record in records if len(against_model(record)[0])]:
        yield model(compared)


def vapour(records: Sequence[Record]) -> Plate:
    figure, (density, variance, dissipation) = panels(3, columns=3, height=2.7)
    clock = scales.droplet_time(records)
    # At the release the gas is uniform, and its gradient at the interface has no bound.
    for _, analysis, style in stages(records, "vapour_pdf", skipped=1):
        edges, values = analysis["vapour_pdf_edges"], analysis["vapour_pdf"]
        density.plot((edges[1:] + edges[:-1]) / 2, np.where(values > 0, values, np.nan), **style)
    density.set(xlabel="$Y$", ylabel="p.d.f.", yscale="log")
    density.set_ylim(bottom=max(density.get_ylim()[0], 1e-6 * density.get_ylim()[1]))
    if len(records) == 1:
        density.legend(handlelength=1.0, fontsize=9, loc="upper right")
    for record in records:
        for axes, name in (variance, "vapour_variance"), (dissipation, "scalar_dissipation"):
            time, values = (each[int(axes is dissipation) :] for each in record.history(name))
            sampled_line(axes, record, clock(record, time), values)
    variance.set(xlabel=clock.label, ylabel="variance of $Y$")
    dissipation.set(xlabel=clock.label, ylabel=scales.with_unit(records, r"$\chi$", "1/s"))
    for axes in (variance, dissipation):
        from_zero(axes)
    run_legend(figure, records)
    caption = (
        "The vapour fraction over the mass of the gas, up to the interface: (a) its p.d.f., (b) its variance "
        f"and (c) the mean scalar dissipation 2<i>D</i>|∇<i>Y</i>|². {remark(records)}"
    )
    return Plate("vapour-statistics", figure, caption)


def model(records: Sequence[Record]) -> Plate:
    samples = {record: against_model(record) for record in records}
    has_neighbours = any(np.isfinite(spacing).any() for _, _, spacing in samples.values())
    figure, axes = panels(1 + has_neighbours)
    for record, (ratio, *places) in samples.items():
        thinned, ink = slice(None, None, -(-len(ratio) // MOST_DOTS)), colour(record)
        for panel, place in zip(axes, places, strict=False):
            panel.plot(
                place[thinned], ratio[thinned], ".", color=ink, alpha=0.25, markersize=3, rasterized=True
            )
            middle, lower, median, upper = medians(place, ratio)
            panel.errorbar(middle, median, (median - lower, upper - median), color=ink, marker="o", capsize=2)
    # A model's rate near zero makes a few ratios huge.
    lowest, highest = np.quantile(np.concatenate([each[0] for each in samples.values()]), [0.02, 0.98])
    for panel, label in zip(axes, ("$Re_d$", "nearest distance / $d$"), strict=False):
        panel.axhline(1, color="0.4", linestyle=":", linewidth=0.8)
        panel.set(
            xlabel=label, ylabel=r"$\dot m / \dot m_{model}$", ylim=(min(lowest, 0), 1.25 * max(highest, 1))
        )
        panel.set_xlim(0, max(1.05 * panel.dataLim.x1, 1))
    run_legend(figure, records)
    caption = (
        "The resolved evaporation rate over Abramzon and Sirignano's in the gas that the droplet sees, by "
        f"slip Reynolds number{' (a) and spacing (b)' * has_neighbours}. Dots are the later half of the "
        f"rows of droplets with {FEWEST_CELLS} cells or more and a deformation up to {MOST_DEFORMATION}. "
        "Bars are their medians and quartiles."
    )
    return Plate("point-model", figure, caption)
