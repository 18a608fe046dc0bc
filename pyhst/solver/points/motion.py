"""The points' motion, the sides of the box, and the rank that holds each point."""

import numpy as np
from numpy.typing import NDArray

from pyhst.grid import Array, Grid, Halos
from pyhst.grid.box import Box
from pyhst.solver.points.cloud import Cloud
from pyhst.thermo.point_step import relaxed


def drag_changes(slip: Array, kick: Array, exponent: Array) -> tuple[Array, Array]:
    """What the drag adds to the velocity in a step, and to its mean over the step.

    The `kick` is that of the body forces, and the `exponent` is the step over the response time.
    """
    first = relaxed(exponent)
    second = np.where(exponent > 1e-4, (1 - first) / np.maximum(exponent, 1e-4), 0.5 - exponent / 6)
    pull = kick - slip * exponent[:, None]
    return pull * first[:, None] - kick, pull * second[:, None] - kick / 2


def displace(cloud: Cloud, velocity: Array, grid: Grid, shear: float, dt: float) -> None:
    """By this mean `velocity` and the mean flow."""
    height = cloud.position[:, 2] + velocity[:, 2] * (dt / 2) - grid.cells[2] * grid.spacing / 2
    cloud.position += velocity * dt
    cloud.position[:, 0] += shear * dt * height


def meet_sides(cloud: Cloud, halos: Halos) -> NDArray[np.bool_]:
    """Bring the points back into the box. Returns those that leave it, which stay on its side."""
    grid, leaving = halos.grid, np.zeros(len(cloud), dtype=bool)
    sizes = np.multiply(grid.cells, grid.spacing)
    for axis, side in np.ndindex(3, 2):
        name, inward, along = grid.sides[axis][side], 1 - 2 * side, cloud.position[:, axis]
        if name == "periodic":
            continue
        depth = inward * (along - side * sizes[axis])
        if name in ("inflow", "outflow"):
            leaving |= depth < 0
            continue
        radius = np.minimum(cloud.diameter, sizes[axis] / 2) / 2
        hit = np.flatnonzero((depth < radius) & ~cloud.mirrored[:, axis])
        along[hit] += 2 * inward * (radius - depth)[hit]
        cloud.velocity[hit, axis] = inward * np.abs(cloud.velocity[hit, axis])
    outside = np.flatnonzero(((cloud.position < 0) | (cloud.position > sizes)).any(axis=1))
    wrapped = Box(halos).wrap(cloud.position[outside].T / grid.spacing).T * grid.spacing
    cloud.position[outside] = np.clip(wrapped, 0, sizes)
    return leaving


def owners(cloud: Cloud, grid: Grid) -> NDArray[np.intp]:
    """The ranks whose blocks hold the points."""
    in_y, in_z = (
        np.searchsorted(grid.cuts[axis][1:-1], cloud.position[:, axis] / grid.spacing, "right")
        for axis in (1, 2)
    )
    return np.asarray(in_z * grid.layout[0] + in_y)


def migrate(cloud: Cloud, grid: Grid) -> Cloud:
    """Hand each point to its owner. Collective."""
    communicator = grid.communicator
    if communicator.size == 1:
        return cloud
    ranks = owners(cloud, grid)
    away = ranks != communicator.rank
    leaving = cloud.rows(away)
    parts = {rank: leaving.rows(ranks[away] == rank) for rank in np.unique(ranks[away]).tolist()}
    arrived = [
        part for part in communicator.deal([parts.get(rank) for rank in range(communicator.size)]) if part
    ]
    return Cloud.joined([cloud.rows(~away), *arrived]) if arrived or parts else cloud
