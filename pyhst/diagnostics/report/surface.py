"""The interface in three dimensions, drawn as small discs in its tangent planes."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.drawing import panels
from pyhst.diagnostics.report.record import Record

ELEVATION, AZIMUTH = 24.0, -58.0  # of the camera, in degrees
LIGHT = np.array([0.2, -0.78, 0.59])  # from above the camera


def draw_interface(record: Record, analysis: dict[str, Any]) -> Figure:
    """The whole box and one droplet, coloured by the mass flux, or without one by the curvature."""
    values, label = analysis["interface_curvature"] * record.diameter / 4, r"$\kappa d_0 / 4$"
    if abs(flux := analysis.get("reference_mass_flux", 0.0)) > 0:
        values, label = analysis["interface_mass_flux"] / flux, r"$\dot m / \dot m_0$"
    low, high = np.quantile(values, [0.005, 0.995])
    palette = ScalarMappable(Normalize(min(low, 0.98 * low), max(high, 1.02 * high)), "viridis")
    # Each row holds a point, its normal and its colour.
    points = analysis["interface_points"] / record.length
    rows = np.stack([points, analysis["interface_normals"], palette.to_rgba(values)[:, :3]], axis=1)
    radius = np.sqrt(analysis["interface_point_area"]) / record.length
    size = np.array(record.case.domain.size) / record.length

    droplet = with_mirror_images(
        record, rows[whole_droplet(points, analysis["interface_identity"], size)], radius
    )
    lower, upper = droplet[:, 0].min(axis=0), droplet[:, 0].max(axis=0)
    centre, half = (lower + upper) / 2, (upper - lower).max() / 2 + radius
    figure, axes = panels(2, height=3.3, projection="3d", proj_type="ortho", elev=ELEVATION, azim=AZIMUTH)
    draw_view(axes[0], rows, radius, np.zeros(3), size)
    draw_view(axes[1], droplet, radius, centre - half, centre + half)
    figure.colorbar(palette, ax=axes, label=label, shrink=0.7, pad=0.06)
    return figure


def draw_view(axes: Any, rows: Array, radius: float, lower: Array, upper: Array) -> None:
    points, normals, colours = rows.swapaxes(0, 1)
    lit = colours * (0.55 + 0.45 * np.abs(normals @ LIGHT).clip(0, 1))[:, None]
    discs = tangent_discs(points, normals, 1.2 * radius)
    axes.add_collection(Poly3DCollection(discs, facecolors=lit, linewidths=0, rasterized=True))
    for name, start, end in zip("xyz", lower, upper, strict=True):
        # The x and y axes meet in a corner, which has room for one label only.
        locator = MaxNLocator(3, steps=[1, 2, 5, 10], prune="lower" if name == "y" else None)
        axes.set(**{f"{name}ticks": locator.tick_values(start, end), f"{name}label": f"${name} / l$"})
        axes.set(**{f"{name}lim": (start, end)})
    axes.set_facecolor("none")  # or it hides its neighbour's label
    axes.set_box_aspect(upper - lower, zoom=0.85)
    axes.tick_params(pad=0, labelsize=9)


def with_mirror_images(record: Record, rows: Array, reach: float) -> Array:
    """Complete a droplet across the symmetry planes that cut it."""
    domain = record.case.domain
    for axis, sides in enumerate(domain.sides):
        for side, plane in zip(sides, (0.0, domain.size[axis] / record.length), strict=True):
            if side == "symmetry" and np.abs(rows[:, 0, axis] - plane).min() < reach:
                image = rows.copy()
                image[:, :2, axis] = [2 * plane, 0] - rows[:, :2, axis]
                rows = np.concatenate([rows, image])
    return rows


def tangent_discs(points: Array, normals: Array, radius: float) -> Array:
    """A hexagon in the tangent plane of each point; they overlap to a closed surface."""
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True).clip(1e-12)
    second = np.cross(normals, first)
    angles = np.linspace(0, 2 * np.pi, 6, endpoint=False)[:, None]
    return np.asarray(
        points[:, None] + radius * (np.cos(angles) * first[:, None] + np.sin(angles) * second[:, None])
    )


def whole_droplet(points: Array, identity: Array, size: Array) -> Any:
    """Selects the points of the largest droplet, preferring those that no periodic side cuts."""
    droplets = [identity == number for number in np.unique(identity)]
    return max(
        droplets, key=lambda rows: (bool((np.ptp(points[rows], axis=0) < 0.9 * size).all()), rows.sum())
    )
