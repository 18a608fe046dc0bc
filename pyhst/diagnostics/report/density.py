"""The gas density around a droplet, from the slices of an analysis."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy.ndimage import distance_transform_edt

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.drawing import Ticks, panels
from pyhst.diagnostics.report.record import Record
from pyhst.thermo import gas_model

REACH = 2.0  # of the picture from the droplet's centre, in diameters


def has_density_picture(record: Record, analysis: dict[str, Any]) -> bool:
    """Whether the slice cuts a droplet in a gas whose density varies."""
    liquid, physics = analysis.get("slice_liquid_fraction"), record.case.physics
    if liquid is None or not liquid.min() < 0.5 < liquid.max() or not record.time.size:
        return False
    return (physics.energy or physics.evaporation != "none") and not gas_model(record.case).uniform_density


def density_ratio(record: Record, analysis: dict[str, Any]) -> Array:
    """The gas law's density over the initial one; NaN in the liquid."""
    pressure = np.interp(analysis["time"], record.time, record.series("thermodynamic_pressure"))
    state = analysis["slice_temperature"], analysis["slice_vapour_fraction"], pressure
    ratio = gas_model(record.case).density(*state) / record.density
    return np.where(analysis["slice_liquid_fraction"] > 0.5, np.nan, ratio)


def around_droplet(liquid: Array, reach: int, periodic: bool) -> tuple[Array, Array, Any]:
    """Offsets in x and z from the point deepest in the liquid, and the index of those points in the slice."""
    columns, rows = liquid.shape
    depth = distance_transform_edt(np.tile(liquid > 0.5, (3 if periodic else 1, 1)))
    i, k = np.unravel_index(depth[columns * periodic :][:columns].argmax(), liquid.shape)
    z = np.arange(max(-reach, -k), min(reach + 1, rows - k))
    if periodic:
        x = np.arange(-min(reach, columns // 2), min(reach, columns // 2) + 1)
    else:
        x = np.arange(max(-reach, -i), min(reach + 1, columns - i))
    return x, z, np.ix_((i + x) % columns, k + z)


def draw_density(record: Record, analysis: dict[str, Any]) -> Figure:
    liquid, ratio = analysis["slice_liquid_fraction"], density_ratio(record, analysis)
    # Liquid that was set from Python has no d_0.
    unit, symbol = (record.diameter, "d_0") if record.case.droplet else (record.length, "l")
    spacing = (analysis["slice_x"][1] - analysis["slice_x"][0]) / unit
    periodic = "periodic" in record.case.domain.sides[0]
    x, z, window = around_droplet(liquid, max(2, round(REACH / spacing)), periodic)
    figure, (axes,) = panels(1, height=3.7)
    palette = colormaps["YlGnBu"].with_extremes(bad="0.85")
    mesh = axes.pcolormesh(x * spacing, z * spacing, ratio[window].T, cmap=palette, rasterized=True)
    axes.contour(x * spacing, z * spacing, liquid[window].T, levels=[0.5], colors="black", linewidths=0.7)
    axes.set(xlabel=f"$(x - x_d) / {symbol}$", ylabel=f"$(z - z_d) / {symbol}$", aspect="equal")
    bar = axes.inset_axes((1.04, 0, 0.05, 1))
    figure.colorbar(mesh, cax=bar, label=r"$\rho_g / \rho_{g,0}$", format=Ticks())
    return figure
