"""What a large population of points adds to the step of the timing case."""

import statistics
import time

import numpy as np

from pyhst.case import Case
from pyhst.solver import Solver
from pyhst.validation.cases import bundled

COUNT = 100_000
# The timed steps hold one that measures the points' loads, as every sixteen do.
WARM_UP_STEPS, TIMED_STEPS = 3, 16


def with_points(diameter: float) -> Case:
    """Its droplets, and points of this `diameter` in cells, each at random in its own cube of two cells."""
    case, generator = bundled("benchmark"), np.random.default_rng(0)
    spacing, cubes = (
        case.domain.spacing,
        np.indices(np.floor_divide(case.domain.cells, 2).tolist()).reshape(3, -1).T,
    )
    margin = 0.51 * diameter
    centres = spacing * (2 * cubes + generator.uniform(margin, 2 - margin, cubes.shape))
    for each in case.droplet:
        centres = centres[np.linalg.norm(centres - each.centre, axis=1) > each.diameter]
    droplets = [{"centre": each.centre, "diameter": each.diameter} for each in case.droplet]
    chosen = generator.choice(centres, COUNT, replace=False).tolist()
    droplets += [{"centre": centre, "diameter": diameter * spacing} for centre in chosen]
    return bundled("benchmark", {"parallel.threads": 1, "points": {}, "droplet": droplets})


def added_cost(diameter: float) -> float:
    """The mean processor time of a step with the points over that without, less one. They step in turn."""
    solvers = Solver(bundled("benchmark", {"parallel.threads": 1})), Solver(with_points(diameter))
    seconds: tuple[list[float], ...] = [], []
    for _ in range(WARM_UP_STEPS + TIMED_STEPS):
        for solver, own in zip(solvers, seconds, strict=True):
            began = time.process_time()
            solver.step()
            own.append(time.process_time() - began)
    without, together = (statistics.fmean(own[WARM_UP_STEPS:]) for own in seconds)
    return together / without - 1
