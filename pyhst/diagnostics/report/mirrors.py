"""Pictures show a half, a quarter or an octant of a droplet as the whole, with its mirror images."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pyhst.case.tables import Domain
from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.record import Record


@dataclass(frozen=True)
class Mirrors:
    """The symmetry planes that cut a droplet, as pairs of an axis and a side: 0 is the lower, 1 the upper."""

    domain: Domain
    planes: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, record: Record) -> Self:
        """They follow from the first state, so that every picture of a run shows the same region."""
        domain = record.case.domain
        points = np.array([droplet.centre for droplet in record.case.droplet]).reshape(-1, 3)
        if set_by_script := not points.size:
            having = (each for each in record.run.analyses if "interface_points" in each)
            symmetric = record.has_droplets and any("symmetry" in sides for sides in domain.sides)
            points = next(having, {}).get("interface_points", points) if symmetric else points
        planes = []
        for axis in domain.axes:
            cut = [(abs(points[:, axis] - place) < domain.spacing).any() for place in (0, domain.size[axis])]
            if not (set_by_script and all(cut)):  # a pool or a film between slip walls
                planes += [
                    (axis, side) for side in (0, 1) if cut[side] and domain.sides[axis][side] == "symmetry"
                ]
        return cls(domain, tuple(planes))

    def bounds(self) -> tuple[Array, Array]:
        """The lowest and the highest corner of the box with its images."""
        size, images = np.array(self.domain.size), np.zeros((2, 3))
        for axis, side in self.planes:
            images[side, axis] = size[axis]
        return -images[0], size + images[1]

    def coordinates(self, places: Array, axis: int) -> Array:
        below, above = (axis, 0) in self.planes, (axis, 1) in self.planes
        beyond = 2 * self.domain.size[axis] - places[::-1]
        return np.concatenate([-places[::-1]] * below + [places] + [beyond] * above)

    def field(self, values: Array, axes: Sequence[int], name: str = "") -> Array:
        """`values` spans the box's `axes`. The velocity across a plane has the opposite sign in the image."""
        for dimension, axis in enumerate(axes):
            below, above = (axis, 0) in self.planes, (axis, 1) in self.planes
            if below or above:
                image = np.flip(values, dimension) * (-1 if name == "uvw"[axis] else 1)
                values = np.concatenate([image] * below + [values] + [image] * above, dimension)
        return values

    def remark(self, axes: Sequence[int]) -> str:
        """For the caption of a picture that spans `axes`."""
        names = ", ".join(
            f"<i>{'xyz'[axis]}</i>" for axis in axes if any(axis == each for each, _ in self.planes)
        )
        return f" The box is mirrored in {names}, across the symmetry planes that cut a droplet." * bool(
            names
        )
