"""The interface in three dimensions, drawn as small discs in its tangent planes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from pyhst.case.tables import Domain
from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.checkpoint_notes import shear_shift
from pyhst.diagnostics.report.drawing import panels
from pyhst.diagnostics.report.mirrors import Mirrors
from pyhst.diagnostics.report.record import Record

ELEVATION, AZIMUTH = 24.0, -58.0  # of the camera, in degrees
LIGHT = np.array([0.2, -0.78, 0.59])  # from above the camera


def draw_interface(record: Record, analysis: dict[str, Any]) -> Figure:
    """The whole box and the largest droplet, coloured by the mass flux, or without one by the curvature."""
    values, label = analysis["interface_curvature"] * record.diameter / 4, r"$\kappa d_0 / 4$"
    if abs(flux := analysis.get("reference_mass_flux", 0.0)) > 0:
        values, label = analysis["interface_mass_flux"] / flux, r"$\dot m / \dot m_0$"
    low, high = np.quantile(values, [0.005, 0.995])
    palette = ScalarMappable(Normalize(min(low, 0.98 * low), max(high, 1.02 * high)), "viridis")
    # Each row holds a point, its normal and its colour.
    colours = palette.to_rgba(values)[:, :3]
    rows = np.stack([analysis["interface_points"], analysis["interface_normals"], colours], axis=1)
    domain, radius = record.case.domain, np.sqrt(analysis["interface_point_area"])
    mirrors, identity = Mirrors.of(record), analysis["interface_identity"]

    droplet = rows[identity == np.bincount(identity).argmax()]
    droplet[:, 0] = joined(domain, shear_shift(record.run, analysis["time"]), droplet[:, 0], 4 * radius)
    droplet = with_mirror_images(domain, droplet, cutting_planes(domain, droplet[:, 0], radius))
    rows = with_mirror_images(domain, rows, mirrors.planes)
    for shown in (rows, droplet):
        shown[:, 0] /= record.length
    radius /= record.length
    lower, upper = droplet[:, 0].min(axis=0), droplet[:, 0].max(axis=0)
    centre, half = (lower + upper) / 2, (upper - lower).max() / 2 + radius
    figure, axes = panels(2, height=3.3, projection="3d", proj_type="ortho", elev=ELEVATION, azim=AZIMUTH)
    draw_view(axes[0], rows, radius, *(corner / record.length for corner in mirrors.bounds()))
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


def cutting_planes(domain: Domain, points: Array, reach: float) -> list[tuple[int, int]]:
    """The axis and the side of each symmetry plane that the points reach."""
    return [
        (axis, side)
        for axis, side in np.ndindex(3, 2)
        if domain.sides[axis][side] == "symmetry"
        and np.abs(points[:, axis] - side * domain.size[axis]).min() < reach
    ]


def with_mirror_images(domain: Domain, rows: Array, planes: Iterable[tuple[int, int]]) -> Array:
    for axis, side in planes:
        image = rows[rows[:, 0, axis] > -domain.spacing] if side else rows.copy()  # not the lower image again
        image[:, :2, axis] = [2 * side * domain.size[axis], 0] - image[:, :2, axis]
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


def joined(domain: Domain, shift: float, points: Array, least_gap: float) -> Array:
    """A droplet's points in one piece: each periodic axis is cut anew, in the widest gap between them.

    The image above a shear-periodic box lies `shift` further along x.
    """
    points = points.copy()
    for axis in (axis for axis in (2, 1, 0) if "periodic" in domain.sides[axis]):
        length = domain.size[axis]
        places = np.sort(points[:, axis] % length)
        gaps = np.diff(places, append=places[0] + length)
        # Liquid that spans the axis stays as the box cuts it.
        start = (places + gaps / 2)[gaps.argmax()] if gaps.max() > least_gap else 0.0
        turns = np.floor((points[:, axis] - start) / length)
        turns -= np.sort(turns)[len(turns) // 2]  # most points stay where they are
        points[:, axis] -= turns * length
        if axis == 2:
            points[:, 0] -= turns * shift
    return points
