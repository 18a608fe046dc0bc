"""Start a run from the velocity of another's checkpoint, on the same grid or on another."""

import math
import os
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from pyhst.case import Case
from pyhst.case.tables import Domain
from pyhst.errors import InputError
from pyhst.grid import Communicator
from pyhst.io.access import is_present
from pyhst.io.blocks import Array
from pyhst.io.checkpoint import Checkpoint, read_checkpoint
from pyhst.io.directory import RunDirectory
from pyhst.io.files import on_root
from pyhst.io.hdf5 import reading
from pyhst.solver import Solver

COMPONENTS = ("u", "v", "w")


def seed_file(path: Path) -> Path:
    return RunDirectory(path).checkpoint if os.path.isdir(path) else path  # noqa: PTH112 (never raises)


def find_seed(case: Case, communicator: Communicator) -> Checkpoint | None:
    """The checkpoint that the case starts from, if any, once it is known to suit the case."""
    if case.flow.initial.kind != "file":
        return None
    path = seed_file(case.flow.initial.path)
    if not on_root(communicator, lambda: is_present(path)):
        raise InputError(f"flow.initial.path: there is no checkpoint {path}. Run the spin-up case first.")
    try:
        seed = read_checkpoint(path, communicator, COMPONENTS)
    except InputError as error:
        raise InputError(f"flow.initial.path: {error}") from None
    source, target = source_domain(seed), case.domain
    problems = []
    if source.planar != target.planar:
        problems.append("a planar flow and a three-dimensional one cannot seed each other")
    elif not all(math.isclose(source.size[axis], target.size[axis], rel_tol=1e-5) for axis in target.axes):
        problems.append(f"its box is {list(source.size)}, and domain.size is {list(target.size)}")
    if source.sides != target.sides:
        problems.append(f"its sides are {source.sides}, and domain.boundaries gives {target.sides}")
    if problems:
        raise InputError(f"flow.initial.path: {path} does not suit this case: {cause}." for cause in problems)
    return seed


def source_domain(seed: Checkpoint) -> Domain:
    return Domain.model_validate(tomllib.loads(seed.case_text)["domain"])


def apply_seed(solver: Solver, seed: Checkpoint) -> None:
    """Interpolate with cubics, plane by plane. The solver then removes the divergence that this leaves."""
    grid, source, arrays = solver.grid, source_domain(seed), solver.stored_arrays()
    with reading(seed.path) as file:
        for component, name in enumerate(COMPONENTS):
            target, dataset, stencils = arrays[name], file["fields"][name], []
            for axis, source_count in enumerate(dataset.shape[::-1]):
                # The first point, in cells. An outflow on the lower side adds the face at 0.
                first = 1 + grid.cells[axis] - target.global_shape[axis] if axis == component else 0.5
                points = first + target.start[axis] + np.arange(target.view.shape[axis])
                positions = points * source.cells[axis] / grid.cells[axis] - first
                stencils.append(cubic_stencils(positions, source_count, "periodic" in source.sides[axis]))
            interpolate(dataset, seed.shear_offset, stencils, target.view)
    solver.start_from_velocity(seed.shear_offset * grid.cells[0] / source.cells[0])


def interpolate(dataset: Any, offset: float, stencils: list[tuple[Array, Array]], target: Array) -> None:
    """Holds four planes at a time, each already interpolated in x and y."""
    (x, x_weights), (y, y_weights), (z, z_weights) = stencils
    x, y = x % dataset.shape[2], y % dataset.shape[1]
    planes: dict[int, Array] = {}
    for k, (indices, weights) in enumerate(zip(z, z_weights, strict=True)):
        planes = {index: planes[index] for index in indices if index in planes}
        for index in set(indices) - set(planes):
            rows = np.einsum("js,jsi->ji", y_weights, sheared_plane(dataset, index, offset)[y])
            planes[index] = np.einsum("is,jis->ij", x_weights, rows[:, x])
        target[:, :, k] = sum(weight * planes[index] for index, weight in zip(indices, weights, strict=True))


def sheared_plane(dataset: Any, index: int, offset: float) -> Array:
    """A z plane, indexed [y, x], also from beyond the box: g(i, j, k + nz) = g(i - offset, j, k)."""
    boxes, k = divmod(int(index), dataset.shape[0])
    plane: Array = dataset[k]
    if boxes == 0 or offset == 0:
        return plane
    count = plane.shape[1]
    phase = np.exp(-2j * np.pi * np.fft.rfftfreq(count) * boxes * offset)
    return np.fft.irfft(np.fft.rfft(plane) * phase, count)


def cubic_stencils(positions: Array, count: int, periodic: bool) -> tuple[Array, Array]:
    """Indices and Lagrange weights for fractional `positions` among `count` points.

    Indices run on beyond a periodic side, and the stencil turns one-sided at any other.
    """
    width = min(4, count)
    first = np.floor(positions).astype(int) - (width - 1) // 2
    if not periodic:
        first = np.clip(first, 0, count - width)
    indices = first[:, None] + np.arange(width)
    weights = np.ones(indices.shape)
    for node, other in np.ndindex(width, width):
        if other != node:
            weights[:, node] *= (positions - indices[:, other]) / (node - other)
    return indices, weights
