"""Figures of the droplets' histories."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from pyhst.diagnostics.report import constants, enhancement, scales
from pyhst.diagnostics.report.drawing import (
    Plate,
    View,
    band,
    from_zero,
    line,
    panels,
    run_legend,
    sampled_line,
    style_legend,
)
from pyhst.diagnostics.report.fit import estimated_sherwood_numbers, fit_record
from pyhst.diagnostics.report.record import Record

SPREAD = "Bands span the droplets."


def plates(records: Sequence[Record]) -> Iterator[Plate]:
    records = [record for record in records if record.has_droplets]
    if records:
        yield diameter(records)
        yield shape(records)
    if evaporating := [record for record in records if record.has_vapour]:
        yield mass_transfer(evaporating)
    if heated := [record for record in records if record.case.physics.energy]:
        yield temperatures(heated)
    if fitted := [record for record in records if np.isfinite(fit_record(record).enhancement)]:
        yield constants.plate(fitted)
        yield from enhancement.plates(fitted)


def draw_droplets(axes: Axes, record: Record, clock: scales.Scale, name: str) -> None:
    values = record.droplets(name)
    if name == "sherwood":  # no flux has been computed at the release
        values = np.where(values == 0, np.nan, values)
    if name == "area_ratio" and not (is_point := record.droplets("is_point") == 1).all():
        values = np.where(is_point, np.nan, values)
    time, mean, least, greatest = record.over_droplets(values)
    band(axes, record, clock(record, time), least, greatest)
    line(axes, record, clock(record, time), mean)


def diameter(records: Sequence[Record]) -> Plate:
    figure, (axes,) = panels(1, height=3.4)
    clock, styles = scales.droplet_time(records), {"-": "simulation"}
    for record in records:
        d2, fit = record.exits.own_d2, fit_record(record)
        original = (record.droplets("identity") <= len(record.case.droplet)) & ~record.exits.leaving
        time, _, least, greatest = record.over_droplets(np.where(original, record.droplets("d2"), np.nan))
        band(axes, record, clock(record, time), least, greatest)
        line(axes, record, clock(record, record.time), d2)
        if record.case.physics.evaporation == "none" or np.isnan(fit.constant):
            continue
        # The lines leave the fitted one where the window opens.
        inside, window = record.in_window(record.time), np.array(fit.window)
        start = (
            d2[inside].mean() + fit.constant * (record.time[inside].mean() - window[0]) / record.diameter**2
        )
        for style, label, constant, times in (
            (":", "fitted $K$", fit.constant, np.array([record.release_time, window[1]])),
            ("--", "Ranz-Marshall, $K_L$", fit.laminar_constant, window),
            ("-.", "with Damköhler factor", fit.turbulent_constant, window),
        ):
            if np.isfinite(constant) and (style != "-." or len(records) == 1):
                estimate = start - constant * (times - window[0]) / record.diameter**2
                line(axes, record, clock(record, times), estimate, style)
                styles[style] = label
    axes.set(xlabel=clock.label, ylabel="$(d/d_0)^2$")
    style_legend(axes, styles.items(), columns=2)
    run_legend(figure, records)
    escaped = ", without the loss through the sides" * any(record.exits.share > 0 for record in records)
    caption = f"Squared diameter, from the volume of all liquid, after the release{escaped}. {SPREAD}"
    return Plate("diameter", figure, caption, [View("d2", axes, records, clock)])


def shape(records: Sequence[Record]) -> Plate:
    figure, (area, count) = panels(2)
    clock = scales.droplet_time(records)
    for record in records:
        draw_droplets(area, record, clock, "area_ratio")
        released = np.isfinite(record.series("d2"))
        line(count, record, clock(record, record.time[released]), record.series("droplet_count")[released])
        if record.case.points:
            line(
                count,
                record,
                clock(record, record.time[released]),
                record.series("point_count")[released],
                "--",
            )
    area.set(xlabel=clock.label, ylabel="$A / A_{eq}$")
    count.set(xlabel=clock.label, ylabel="number of droplets", ylim=(0, count.dataLim.y1 + 1))
    if any(record.case.points for record in records):
        style_legend(count, [("-", "resolved"), ("--", "points")], columns=2)
    count.locator_params(axis="y", integer=True)
    run_legend(figure, records)
    return Plate(
        "shape",
        figure,
        f"(a) Area over that of a round droplet of the same volume. {SPREAD} (b) Number of droplets.",
        [View("droplet_count", count, records, clock)],
    )


def mass_transfer(records: Sequence[Record]) -> Plate:
    figure, (sherwood, spalding, reynolds) = panels(3, columns=3, height=2.6)
    clock, settled = scales.droplet_time(records), [0.0]
    for record in records:
        draw_droplets(sherwood, record, clock, "sherwood")
        time, estimate, _, _ = record.over_droplets(estimated_sherwood_numbers(record))
        line(sherwood, record, clock(record, time), estimate, "--")
        draw_droplets(spalding, record, clock, "spalding_number")
        draw_droplets(reynolds, record, clock, "reynolds")
        fit = fit_record(record)
        settled += [fit.sherwood, fit.estimated_sherwood]
    # Sh starts from the singular gradient of a step, which would flatten the rest.
    sherwood.set(xlabel=clock.label, ylabel="$Sh$", ylim=(0, 1.6 * np.nanmax(settled) or None))
    spalding.set(xlabel=clock.label, ylabel="$B_M$")
    reynolds.set(xlabel=clock.label, ylabel="$Re_d$", ylim=(0, max(1.05 * reynolds.dataLim.y1, 1)))
    from_zero(spalding)
    if not all(record.case.domain.planar for record in records):
        style_legend(sherwood, [("-", "simulation"), ("--", "Ranz-Marshall")])
    run_legend(figure, records)
    return Plate(
        "mass-transfer",
        figure,
        "(a) Sherwood number, based on the difference in vapour fraction; for spheres, with the Frössling/"
        "Ranz-Marshall estimate in the same definition. (b) Spalding number. "
        f"(c) Slip Reynolds number. {SPREAD}",
        [View("sherwood", sherwood, records, clock), View("spalding_number", spalding, records, clock)],
    )


def temperatures(records: Sequence[Record]) -> Plate:
    figure, (gas, liquid) = panels(2)
    clock = scales.droplet_time(records)
    gas_scale, liquid_scale = scales.temperature(records, r"T_{g,\Gamma}"), scales.temperature(records, "T_l")
    styles = {"liquid_temperature": "-", "interface_temperature": ":"}
    for record in records:
        time, values = record.history("interface_gas_temperature")
        values[:1] = np.nan  # at the release the gas has yet to meet the liquid
        sampled_line(gas, record, clock(record, time), gas_scale(record, values))
        for name, style in styles.items():
            values = np.where(record.series("d2") > 0, record.series(name), np.nan)
            line(liquid, record, clock(record, record.time), liquid_scale(record, values), style)
    gas.set(xlabel=clock.label, ylabel=gas_scale.label)
    liquid.set(xlabel=clock.label, ylabel=liquid_scale.label)
    style_legend(liquid, [("-", "volume mean"), (":", "interface")], columns=2)
    run_legend(figure, records)
    views = [View(name, liquid, records, clock, liquid_scale) for name in styles]
    return Plate(
        "temperatures", figure, "(a) Gas temperature at the interface. (b) Liquid temperature.", views
    )
