"""The droplets of a case that start as points."""

import numpy as np

from pyhst.case import Case
from pyhst.case.droplets import TOLERANCE
from pyhst.solver.points.cloud import Cloud
from pyhst.thermo import Blend


def case_points(case: Case, blend: Blend) -> Cloud:
    """All of them. Those that take the gas's velocity have NaN for it."""
    numbered = [(number, each) for number, each in enumerate(case.droplet, 1) if case.starts_as_point(each)]
    cloud, droplets = Cloud.zeros(len(numbered), len(blend.components)), [each for _, each in numbered]
    if not droplets:
        return cloud
    cloud.identity[:] = [number for number, _ in numbered]
    cloud.position[:] = [each.centre for each in droplets]
    cloud.diameter[:] = [each.diameter for each in droplets]
    cloud.temperature[:] = [each.temperature or blend.temperature for each in droplets]
    for axis, side in np.ndindex(3, 2):
        if case.domain.sides[axis][side] == "symmetry":
            plane = side * case.domain.size[axis]
            is_on = np.abs(cloud.position[:, axis] - plane) <= TOLERANCE * cloud.diameter
            cloud.mirrored[is_on, axis], cloud.position[is_on, axis] = True, plane
    fractions = np.array(
        [list(each.composition.values()) if each.composition else blend.fractions for each in droplets]
    )
    cloud.masses = fractions * (blend.density(cloud.temperature, fractions) * cloud.volume)[:, None]
    unset = (np.nan if case.flow.inflow is None else 0.0,) * 3
    cloud.velocity[:] = [each.velocity or unset for each in droplets]
    return cloud
