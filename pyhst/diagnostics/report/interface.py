"""Figures of the transport near the interface: boundary layers, flux shares and the joint p.d.f."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report import scales
from pyhst.diagnostics.report.drawing import (
    Plate,
    from_zero,
    literal,
    panels,
    run_legend,
    sampled_line,
    style_legend,
)
from pyhst.diagnostics.report.record import Record, finite_mean

LAYERS = (("thermal_layer_thickness", "-", r"$\delta_T$"), ("vapour_layer_thickness", "--", r"$\delta_Y$"))
SHARES = {
    "gas_heat_convective_share": "heat, gas",
    "liquid_heat_convective_share": "heat, liquid",
    "vapour_convective_share": "vapour",
}
PDF_BINS = 48
CONVECTIVE, CONDUCTIVE = "#35608d", "#e6c9a0"


def plates(records: Sequence[Record]) -> Iterator[Plate]:
    def having(*names: str) -> list[Record]:
        return [each for each in records if any(np.isfinite(each.history(name)[1]).any() for name in names)]

    if layered := having(*(name for name, _, _ in LAYERS)):
        yield layers(layered)
    if shared := having(*SHARES):
        yield shares(shared)
    if sampled := [record for record in records if (record.samples("joint_pdf") > 0).any()]:
        yield joint_pdfs(sampled)


def layers(records: Sequence[Record]) -> Plate:
    figure, (axes,) = panels(1)
    clock = scales.droplet_time(records)
    for record in records:
        for name, style, _ in LAYERS:
            time, thickness = record.history(name)
            sampled_line(axes, record, clock(record, time), thickness / record.diameter, style)
    axes.set(xlabel=clock.label, ylabel=r"$\delta / d_0$")
    from_zero(axes)
    style_legend(axes, [(style, label) for _, style, label in LAYERS], columns=2)
    run_legend(figure, records)
    return Plate("boundary-layers", figure, "Thicknesses of the thermal and vapour boundary layers, to 99 %.")


def shares(records: Sequence[Record]) -> Plate:
    means = {
        title: np.array([finite_mean(each.samples(name)) for each in records])
        for name, title in SHARES.items()
    }
    means = {title: share for title, share in means.items() if np.isfinite(share).any()} or means
    figure, axes = panels(len(means), columns=3, height=1.2 + 0.3 * len(records))
    rows = np.arange(len(records))
    for panel, (title, share) in zip(axes, means.items(), strict=True):
        panel.barh(rows, share, color=CONVECTIVE)
        panel.barh(rows, 1 - share, left=share, color=CONDUCTIVE)
        panel.set(title=title, xlabel="share of the flux", xlim=(0, 1), ylim=(len(records) - 0.4, -0.6))
        panel.set_yticks(rows, [literal(record.label) if panel is axes[0] else "" for record in records])
        panel.tick_params(axis="y", length=0)
    handles = [
        Patch(color=CONVECTIVE, label="convection"),
        Patch(color=CONDUCTIVE, label="conduction or diffusion"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return Plate(
        "flux-shares",
        figure,
        "Shares of the fluxes through the edge of the boundary layer in the gas, and half a radius inside "
        "the liquid; means over the window. Convection is relative to the droplet, and carries the "
        "difference from the far gas or from the liquid's mean.",
    )


def overlaps(new: Array, old: Array) -> Array:
    """The share of each new bin that each old bin covers."""
    common = np.minimum(new[1:, None], old[1:]) - np.maximum(new[:-1, None], old[:-1])
    return np.asarray(common.clip(0) / np.diff(new)[:, None])


def mean_joint_pdf(record: Record) -> tuple[Array, Array, Array]:
    """The density and its edges. Every analysis has its own bins, so each is shared out over common ones."""
    densities = record.samples("joint_pdf")
    curvatures, fluxes = (record.samples(f"joint_pdf_{name}_edges") for name in ("curvature", "mass_flux"))
    across, up = (np.linspace(edges.min(), edges.max(), PDF_BINS + 1) for edges in (curvatures, fluxes))
    total = sum(
        overlaps(across, curvature) @ density @ overlaps(up, flux).T
        for density, curvature, flux in zip(densities, curvatures, fluxes, strict=True)
    )
    return np.asarray(total) / len(densities), across, up


def joint_pdfs(records: Sequence[Record]) -> Plate:
    figure, axes = panels(len(records), height=2.7)
    for panel, record in zip(axes, records, strict=True):
        density, across, up = mean_joint_pdf(record)
        norm = LogNorm(density.max() / 1e3, density.max())
        shown = np.ma.masked_less(density.T, density.max() / 1e3)
        mesh = panel.pcolormesh(across, up, shown, norm=norm, cmap="magma_r", rasterized=True)
        figure.colorbar(mesh, label="p.d.f.")
        rows, columns = shown.nonzero()
        panel.set(xlim=across[[columns.min(), columns.max() + 1]], ylim=up[[rows.min(), rows.max() + 1]])
        correlation = finite_mean(record.samples("flux_curvature_correlation"))
        panel.set(xlabel=r"$\kappa / \kappa_{eq}$", ylabel=r"$\dot m / \dot m_0$")
        panel.set_title(
            literal(record.label) + ("" if np.isnan(correlation) else f", $r = {correlation:.2f}$"),
            loc="left",
        )
    return Plate(
        "joint-pdf",
        figure,
        "Joint p.d.f. of curvature and mass flux over the interface area in the window, with their "
        "correlation coefficient <i>r</i>. <i>ṁ</i><sub>0</sub> = 2 <i>&rho;D</i> "
        "ln(1 + <i>B<sub>M</sub></i>) / <i>d</i><sub>0</sub> is the film formula's flux, "
        "with the far gas's properties.",
    )
