"""The droplets' sizes in time, and the events that change their number."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyhst.diagnostics.events import KINDS
from pyhst.diagnostics.report import scales
from pyhst.diagnostics.report.drawing import Plate, View, from_zero, line, panels, run_legend, style_legend
from pyhst.diagnostics.report.record import Record
from pyhst.diagnostics.report.stages import remark, stages
from pyhst.diagnostics.report.tables import Column


def is_spray(record: Record) -> bool:
    """Whether the run has the sizes of several droplets, or points."""
    has_several = record.case.points is not None or (record.series("droplet_count") > 1).any()
    return bool(has_several and np.isfinite(record.series("sauter_diameter")).any())


def column(record: Record) -> Column:
    rows: dict[str, str | float] = {}
    if is_spray(record):
        diameters, scale = record.series("sauter_diameter"), scales.size([record])
        first, last = scale(record, diameters[np.isfinite(diameters)][[0, -1]])
        unit = scale.label if record.si_units else ""
        rows[f"first and last Sauter diameter {unit}".strip()] = f"{first:.4g}, {last:.4g}"
    kinds = record.run.events.get("kind", np.empty(0, dtype=str))
    return rows | {f"events: {kind}": str(count) for kind in KINDS if (count := (kinds == kind).sum())}


def plates(records: Sequence[Record]) -> Iterator[Plate]:
    if records := [record for record in records if is_spray(record)]:
        yield plate(records)


def plate(records: Sequence[Record]) -> Plate:
    figure, (sauter, by_number, by_volume) = panels(3, columns=3, height=2.7)
    clock, scale = scales.droplet_time(records), scales.size(records)
    for record in records:
        line(sauter, record, clock(record, record.time), scale(record, record.series("sauter_diameter")))
        time, means = record.history("mean_diameter")
        line(sauter, record, clock(record, time), scale(record, means), "--")
    sauter.set(xlabel=clock.label, ylabel=f"$d$ {scale.label}")
    from_zero(sauter)
    style_legend(sauter, [("-", "$d_{32}$"), ("--", "$d_{10}$")], columns=2)
    for axes, name, label in (by_number, "size_counts", "number"), (by_volume, "size_volumes", "volume"):
        for record, analysis, style in stages(records, name):
            below = np.append(0.0, np.cumsum(analysis[name]))
            axes.plot(scale(record, analysis["size_edges"]), below / below[-1], **style)
        axes.set(xlabel=f"$d$ {scale.label}", ylabel=f"share of the {label} below $d$", ylim=(0, 1.02))
        axes.set_xlim(left=0)
    if len(records) == 1 and by_volume.lines:
        by_volume.legend(handlelength=1.0, fontsize=9, loc="upper left")
    run_legend(figure, records)
    caption = (
        "(a) Sauter diameter and mean diameter. (b), (c) Cumulative size distributions by number and by "
        f"volume. All include the point droplets. {remark(records)}"
    )
    return Plate("sizes", figure, caption, [View("sauter_diameter", sauter, records, clock, scale)])
