"""K/K_0 over the gas temperature, as one series for each Re_S."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from pyhst.diagnostics.report import scales
from pyhst.diagnostics.report.constants import OVER_FILM_FORMULA
from pyhst.diagnostics.report.drawing import COLOURS, Plate, from_zero, panels
from pyhst.diagnostics.report.fit import fit_record
from pyhst.diagnostics.report.record import Record


def rounded_group(record: Record, name: str) -> float:
    return float(f"{record.case.groups().get(name, 0.0):.3g}")


def series_by_reynolds(records: Sequence[Record]) -> dict[float, list[Record]]:
    """For each Re_S, the runs of the one gas model, We_S and grid that has the most temperatures."""
    families: dict[float, dict[object, dict[float, Record]]] = defaultdict(lambda: defaultdict(dict))
    for record in records:
        if reynolds := rounded_group(record, "reynolds"):
            kind = record.case.gas.model, rounded_group(record, "weber"), record.case.domain.cells
            families[reynolds][kind].setdefault(record.case.gas.temperature, record)
    largest = {reynolds: max(kinds.values(), key=len) for reynolds, kinds in sorted(families.items())}
    return {reynolds: [runs[key] for key in sorted(runs)] for reynolds, runs in largest.items()}


def plates(records: Sequence[Record]) -> Iterator[Plate]:
    series = series_by_reynolds(records)
    shown = [record for runs in series.values() for record in runs]
    if len(shown) < 2:
        return
    critical = all("temperature_ratio" in record.case.groups() for record in shown)
    figure, (axes,) = panels(1, height=3.4)
    styles = zip(itertools.cycle(COLOURS), itertools.cycle("osD^v"))
    for (reynolds, runs), (ink, marker) in zip(series.items(), styles, strict=False):
        places = [
            run.case.groups()["temperature_ratio"] if critical else run.case.gas.temperature for run in runs
        ]
        fits, label = [fit_record(run) for run in runs], f"$Re_S$ = {reynolds:g}"
        values = [fit.enhancement for fit in fits]
        if len(runs) > 1 and min(values) > 0:
            label += f", exponent ${np.polyfit(np.log(places), np.log(values), 1)[0]:.2f}$"
        axes.plot(places, values, color=ink, marker=marker, label=label)
        for place, fit in zip(places, fits, strict=True):
            axes.plot([place, place], fit.enhancement_range, color=ink, marker="_", linewidth=0.8)
    across = "$T_{g,0} / T_c$" if critical else scales.with_unit(shown, "$T_{g,0}$", "K")
    axes.set(xlabel=across, ylabel="$K / K_0$")
    axes.margins(0.1)
    from_zero(axes)
    axes.legend()
    members = "; ".join(
        f"{', '.join(escape(run.label) for run in runs)} at {reynolds:g}" for reynolds, runs in series.items()
    )
    yield Plate(
        "enhancement",
        figure,
        f"{OVER_FILM_FORMULA}, by shear Reynolds number, with the exponent of "
        f"a fitted power law. Bars span the droplets. The runs are {members}.",
    )
