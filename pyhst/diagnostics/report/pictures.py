"""Pictures of each run's newest state: slices, and the interface and the vapour in three dimensions."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report import scales, vapour
from pyhst.diagnostics.report.density import draw_density, has_density_picture
from pyhst.diagnostics.report.drawing import WIDTH, Plate, Ticks, literal, panels
from pyhst.diagnostics.report.mirrors import Mirrors
from pyhst.diagnostics.report.point_marks import REMARK, Marks, draw_discs
from pyhst.diagnostics.report.record import Record
from pyhst.diagnostics.report.surface import draw_interface

SLICE_AXES = (0, 2)
# A slice's values, the name of its colours, and its label.
Field = tuple[Array, str, str]


def plates(records: Sequence[Record]) -> Iterator[Plate]:
    for record in records:
        if analysis := record.newest("slice_u"):
            yield slices(record, analysis)
            yield from component_slices(record, analysis)
            if has_density_picture(record, analysis):
                caption = f"{moment(record, analysis)}: the gas density around a droplet, in the same plane."
                yield Plate(f"density-{record.index + 1}", draw_density(record, analysis), caption)
        if not record.case.domain.planar and (analysis := record.newest("interface_points")):
            caption = f"{moment(record, analysis)}: (a) the interface in the box and (b) the largest droplet."
            caption += Mirrors.of(record).remark(range(3))
            yield Plate(f"interface-{record.index + 1}", draw_interface(record, analysis), caption)
        if record.has_vapour:
            yield from vapour_volume(record)


def vapour_volume(record: Record) -> Iterator[Plate]:
    if found := vapour.newest_volume(record):
        (snapshot, fraction, liquid), mirrors = found, Mirrors.of(record)
        figure, axes, palette = vapour.vapour_figure(vapour.gas_range(fraction, liquid))
        vapour.draw_volume(axes, palette, mirrors, fraction, liquid, Marks.of(snapshot.points))
        when = moment(record, {"step": snapshot.step, "time": snapshot.time})
        caption = (
            f"{when}: volume rendering of the vapour, whose opacity grows with <i>Y</i>. The liquid is blue."
        )
        caption += " Discs are point droplets." * bool(snapshot.point_columns) + mirrors.remark(range(3))
        if vapour.hiding_share(mirrors):
            caption += " The vapour in front of the plane in <i>y</i> is left out."
        yield Plate(f"vapour-{record.index + 1}", figure, caption)


def moment(record: Record, analysis: dict[str, Any]) -> str:
    time = f"<i>t</i> = {scales.times_in_words(record, analysis['time'])}"
    return f"<b>{escape(record.label)}</b> at step {analysis['step']}, {time}"


def mirrored(record: Record, analysis: dict[str, Any]) -> dict[str, Any]:
    mirrors = Mirrors.of(record)
    return analysis | {
        key: mirrors.field(values, SLICE_AXES, key.removeprefix("slice_"))
        for key, values in analysis.items()
        if key.startswith("slice_") and np.ndim(values) == 2
    }


def slices(record: Record, analysis: dict[str, Any]) -> Plate:
    shear, analysis = record.case.flow.shear, mirrored(record, analysis)
    fields = [
        (
            analysis[f"slice_{name}"] / (abs(shear) * record.length or 1.0),
            "RdBu_r",
            f"${name} / (S l)$" if shear else scales.with_unit([record], f"${name}$", "m/s"),
        )
        for name in "uw"
    ]
    liquid = analysis.get("slice_liquid_fraction")
    if "slice_temperature" in analysis and record.case.physics.energy:
        unit, label = (1.0, "$T$ [K]") if record.si_units else (record.case.gas.temperature, "$T / T_{g,0}$")
        fields.append((analysis["slice_temperature"] / unit, "inferno", label))
    if "slice_vapour_fraction" in analysis and liquid is not None and record.has_vapour:
        fields.append((np.where(liquid > 0.5, np.nan, analysis["slice_vapour_fraction"]), "viridis", "$Y$"))
    if liquid is not None and len(fields) < 4:
        fields.append((liquid, "Blues", r"$\Phi$"))
    return slice_plate("slices", record, analysis, fields)


def component_slices(record: Record, analysis: dict[str, Any]) -> Iterator[Plate]:
    """Each component's mass fraction in the liquid, and beside it that of its vapour in the gas."""
    if not (names := [name for name in record.components if f"slice_composition_{name}" in analysis]):
        return
    analysis, fields = mirrored(record, analysis), []
    in_liquid = analysis["slice_liquid_fraction"] > 0.5
    for name in names:
        composition, vapours = (
            analysis[f"slice_{kind}_{name}"] for kind in ("composition", "vapour_fraction")
        )
        if in_liquid.any():
            fields.append((np.where(in_liquid, composition, np.nan), "cividis", f"$W$, {literal(name)}"))
        if vapours[~in_liquid].any():
            fields.append((np.where(in_liquid, np.nan, vapours), "viridis", f"$Y$, {literal(name)}"))
    if fields:
        remark = " The components' mass fractions are <i>W</i> in the liquid and <i>Y</i> in the gas."
        yield slice_plate("composition", record, analysis, fields, remark)


def slice_plate(
    name: str, record: Record, analysis: dict[str, Any], fields: Sequence[Field], remark: str = ""
) -> Plate:
    """A panel for each field of an analysis that has been mirrored."""
    mirrors, liquid = Mirrors.of(record), analysis.get("slice_liquid_fraction")
    x, z = (
        mirrors.coordinates(analysis[f"slice_{'xyz'[axis]}"], axis) / record.length for axis in SLICE_AXES
    )
    size = np.ptp(mirrors.bounds(), axis=0)
    marks = Marks.of(analysis).near(record.case.domain, 1, analysis["slice_y"]).shown(mirrors, SLICE_AXES)
    figure, axes = panels(len(fields), height=0.75 + min(0.28 * WIDTH * size[2] / size[0], 3.5))
    for panel, (values, colours, label) in zip(axes, fields, strict=True):
        reach = np.abs(values).max() or 1.0
        norm = Normalize(-reach, reach) if colours == "RdBu_r" else None
        palette = colormaps[colours].with_extremes(bad="0.85")
        mesh = panel.pcolormesh(x, z, values.T, cmap=palette, norm=norm, rasterized=True)
        if liquid is not None and liquid.min() < 0.5 < liquid.max():
            ink = "white" if colours == "inferno" else "black"
            panel.contour(x, z, liquid.T, levels=[0.5], colors=ink, linewidths=0.7)
        draw_discs(panel, marks.positions[:, SLICE_AXES] / record.length, marks.diameters / record.length)
        panel.set(xlabel="$x / l$", ylabel="$z / l$", aspect="equal")
        figure.colorbar(mesh, cax=panel.inset_axes((1.03, 0, 0.04, 1)), label=label, format=Ticks())
    plane = (
        ""
        if record.case.domain.planar
        else f", in the plane <i>y</i>/<i>l</i> = {analysis['slice_y'] / record.length:.3f}"
    )
    outline = "" if liquid is None else " The line is the interface."
    outline += REMARK * bool(len(marks.diameters))
    caption = f"{moment(record, analysis)}{plane}.{remark}{outline}{mirrors.remark(SLICE_AXES)}"
    return Plate(f"{name}-{record.index + 1}", figure, caption)
