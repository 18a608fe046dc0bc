"""The figure that compares runs by their evaporation constants."""

import math
from collections.abc import Sequence

from pyhst.diagnostics.report import scales
from pyhst.diagnostics.report.drawing import (
    MARKERS,
    Plate,
    colour,
    from_zero,
    panels,
    run_legend,
    style_legend,
)
from pyhst.diagnostics.report.fit import fit_record
from pyhst.diagnostics.report.record import Record
from pyhst.diagnostics.report.still_gas import in_still_gas

OVER_FILM_FORMULA = (
    "Evaporation constant over <i>K</i><sub>0</sub>, the film formula with the far gas's properties"
)
LEGEND = {"o": "simulation", "s": "Ranz-Marshall", "^": "with Damköhler", "x": "still gas, 1-D"}


def plate(records: Sequence[Record]) -> Plate:
    """K/K_0 over the gas temperature and, in shear, over the Weber number."""
    groups = [record.case.groups() for record in records]
    critical = all("temperature_ratio" in each for each in groups)
    figure, axes = panels(3 if all("weber" in each for each in groups) else 1, columns=3, height=2.7)
    drawn = {"o"}
    for record, group in zip(records, groups, strict=True):
        fit, ink = fit_record(record), colour(record)
        places = [
            group["temperature_ratio"] if critical else record.case.gas.temperature,
            group.get("weber", 0.0),
        ]
        for panel, place in zip(axes, places, strict=False):
            panel.plot([place, place], fit.enhancement_range, color=ink, marker="_", linewidth=0.8)
            panel.plot(place, fit.enhancement, color=ink, **MARKERS["o"])
        others = {"s": fit.laminar_constant, "^": fit.turbulent_constant, "x": in_still_gas(record).constant}
        for marker, constant in others.items():
            if math.isfinite(constant):
                axes[0].plot(places[0], constant / fit.stagnant_constant, color=ink, **MARKERS[marker])
                drawn.add(marker)
        for panel in axes[2:]:
            panel.plot(places[1], fit.deformation_time_ratio, color=ink, **MARKERS["o"])
    labels = [
        ("$T_{g,0} / T_c$" if critical else scales.with_unit(records, "$T_{g,0}$", "K"), "$K / K_0$"),
        ("$We_S$", "$K / K_0$"),
        ("$We_S$", r"$\tau_\sigma / \tau_v$"),
    ]
    for panel, (across, up) in zip(axes, labels, strict=False):
        panel.set(xlabel=across, ylabel=up)
        panel.margins(x=0.15)
        from_zero(panel)
    style_legend(axes[0], [(marker, label) for marker, label in LEGEND.items() if marker in drawn])
    run_legend(figure, records)
    caption = f"{OVER_FILM_FORMULA}, by gas temperature"
    if len(axes) > 1:
        caption += " (a) and Weber number (b). (c) Deformation time over evaporation time"
    return Plate("constants", figure, f"{caption}. Bars span the droplets.")
