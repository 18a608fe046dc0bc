"""Figures of the turbulence: energy budget, Reynolds stresses, scales and spectra."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyhst.diagnostics.energy_account import THERMAL_START
from pyhst.diagnostics.report import scales
from pyhst.diagnostics.report.drawing import (
    Plate,
    View,
    from_zero,
    line,
    logarithmic_ticks,
    panels,
    run_legend,
    sampled_line,
    style_legend,
)
from pyhst.diagnostics.report.record import Record, finite_mean

COMPONENTS = (("uu", "-"), ("vv", ":"), ("ww", "--"), ("uw", "-."))
BUDGET = (
    ("production", "-", "production"),
    ("forcing_power", "-.", "forcing"),
    ("dissipation", "--", "dissipation"),
    ("numerical_dissipation", ":", "numerical"),
)


def plates(records: Sequence[Record]) -> Iterator[Plate]:
    records = [record for record in records if record.stirred and (record.series("kinetic_energy") > 0).any()]
    if records:
        yield energy(records)
        yield stresses(records)
    viscous = [record for record in records if 0 < finite_mean(record.samples("kolmogorov_length")) < np.inf]
    if viscous:
        yield turbulence_scales(viscous)
    if periodic := [record for record in viscous if spectrum_axes(record)]:
        yield spectra(periodic)


def energy(records: Sequence[Record]) -> Plate:
    figure, (level, budget) = panels(2)
    clock = scales.flow_time(records)
    energy_scale = scales.shear_units(records, "q^2", 2, "m$^2$/s$^2$")
    rate_scale = scales.shear_units(records, r"(P, \varepsilon)", 3, "m$^2$/s$^3$")
    terms = [term for term in BUDGET if any((np.abs(record.series(term[0])) > 0).any() for record in records)]
    sprays = [record for record in records if record.has_droplets and record.case.flow.linear_forcing]
    for record in records:
        time = clock(record, record.time)
        line(level, record, time, energy_scale(record, 2 * record.series("kinetic_energy")))
        shown = np.ones(len(time), dtype=bool)
        if record in sprays:
            line(level, record, time, energy_scale(record, 2 * record.series("gas_kinetic_energy")), "--")
            # The control answers the first Stefan flow with a spike that would hide all else.
            steps = record.series("step")
            ages = steps - steps[np.isfinite(record.series("d2")).argmax()]
            shown = (ages <= 0) | (ages >= THERMAL_START * record.case.physics.is_thermal)
        for name, style, _ in terms:
            line(budget, record, time[shown], rate_scale(record, record.series(name))[shown], style)
    level.set(xlabel=clock.label, ylabel=energy_scale.label)
    from_zero(level)
    if sprays:
        style_legend(level, [("-", "both phases"), ("--", "gas")], columns=2)
    budget.set(xlabel=clock.label, ylabel=rate_scale.label)
    from_zero(budget)
    style_legend(budget, [(style, label) for _, style, label in terms], columns=2)
    run_legend(figure, records)
    return Plate(
        "energy",
        figure,
        "(a) Twice the kinetic energy of the fluctuations and (b) its budget, both per unit mass. "
        "<i>l</i> is the width of the box, or its height in a planar run.",
        [
            View("kinetic_energy", level, records, clock, scales.halved(energy_scale)),
            *(View(name, budget, records, clock, rate_scale) for name, _, _ in terms),
        ],
    )


def stresses(records: Sequence[Record]) -> Plate:
    figure, (stress, anisotropy) = panels(2)
    clock, scale = scales.flow_time(records), scales.shear_units(records, "R_{ij}", 2, "m$^2$/s$^2$")
    for record in records:
        time, trace = clock(record, record.time), 2 * record.series("kinetic_energy")
        for pair, style in COMPONENTS:
            values = record.series(f"stress_{pair}")
            line(stress, record, time, scale(record, values), style)
            line(anisotropy, record, time, values / trace - (pair[0] == pair[1]) / 3, style)
    stress.set(xlabel=clock.label, ylabel=scale.label)
    anisotropy.set(xlabel=clock.label, ylabel=r"$b_{ij} = R_{ij} / q^2 - \delta_{ij} / 3$")
    style_legend(stress, [(style, f"${pair}$") for pair, style in COMPONENTS], columns=4)
    run_legend(figure, records)
    views = [View(f"stress_{pair}", stress, records, clock, scale) for pair, _ in COMPONENTS]
    return Plate("stresses", figure, "(a) Mass-averaged Reynolds stresses and (b) their anisotropy.", views)


def turbulence_scales(records: Sequence[Record]) -> Plate:
    labels = {
        "taylor_reynolds": r"$Re_\lambda$",
        "kolmogorov_length": r"$\eta / \Delta x$",
        "shear_parameter": r"$S q^2 / \varepsilon$",
        "numerical_share": "numerical share",
    }
    labels = {
        name: text for name, text in labels.items() if any(each.history(name)[1].any() for each in records)
    }
    figure, axes = panels(len(labels), columns=3 if len(labels) == 3 else 2, height=2.4)
    clock = scales.flow_time(records)
    for panel, (name, label) in zip(axes, labels.items(), strict=True):
        for record in records:
            time, values = record.history(name)
            unit = record.case.domain.spacing if name == "kolmogorov_length" else 1.0
            sampled_line(panel, record, clock(record, time), values / unit)
        panel.set(xlabel=clock.label, ylabel=label)
        from_zero(panel)
    run_legend(figure, records)
    return Plate(
        "turbulence-scales",
        figure,
        "Taylor Reynolds number, Kolmogorov length in cells and, where they apply, the shear parameter and "
        "the share of the dissipation that is due to the convection scheme.",
    )


def spectrum_axes(record: Record) -> list[str]:
    return [axis for axis in "xy" if (record.samples(f"spectrum_{axis}")[..., 1:] > 0).any()]


def spectra(records: Sequence[Record]) -> Plate:
    directions = sorted({axis for record in records for axis in spectrum_axes(record)})
    figure, axes = panels(len(directions), height=3.0)
    for panel, axis in zip(axes, directions, strict=True):
        for record in (record for record in records if axis in spectrum_axes(record)):
            length = finite_mean(record.samples("kolmogorov_length"))
            unit = (record.viscosity / record.density) ** 2 / length  # (epsilon nu^5)^(1/4)
            wavenumber = record.samples(f"wavenumber_{axis}")[-1, 1:] * length
            means = record.samples(f"spectrum_{axis}").mean(axis=0)[:, 1:] / unit
            for spectrum, (_, style) in zip(means, COMPONENTS, strict=False):
                line(
                    panel,
                    record,
                    wavenumber,
                    np.where(spectrum > 1e-14 * means.max(), spectrum, np.nan),
                    style,
                )
        panel.set(xscale="log", yscale="log", xlabel=rf"$k_{axis} \eta$")
        panel.set(ylabel=rf"$E(k_{axis}) \,/\, (\varepsilon \nu^5)^{{1/4}}$")
        logarithmic_ticks(panel.xaxis)
        logarithmic_ticks(panel.yaxis)
    style_legend(axes[0], [(style, f"${pair[0]}$") for pair, style in COMPONENTS[:3]])
    run_legend(figure, records)
    return Plate(
        "spectra", figure, "One-dimensional velocity spectra in Kolmogorov units; means over the window."
    )
