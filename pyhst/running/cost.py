"""The steps and the wall time that a run will take on this machine."""

import math
import time
import timeit
from typing import NamedTuple

import numpy as np

from pyhst.case import Case
from pyhst.grid.threads import allowed_cpus, fixed_threads, useful_threads
from pyhst.solver.estimates import (
    estimate_course,
    estimate_gas_steps,
    further_scalars,
    interface_area,
    point_sizes,
)
from pyhst.solver.points.footprints import kernel_widths

# Measured on one core, in `time_unit`s: a step's Python, each cell, and each face's worth of interface.
GAS_ALONE, INERT_LIQUID, THERMAL_LIQUID = (1.1e5, 15.0, 0.0), (1.8e6, 22.0, 3.7e3), (2.2e6, 42.0, 6.2e3)
# Likewise: each point droplet, and each cell under its kernel.
PER_POINT, PER_KERNEL_CELL = 700.0, 2.0
# A held droplet takes more sweeps and a closer pressure.
HOLDING = 1.6
# What each further scalar of a blend adds.
PER_SCALAR = 0.1
# The kernels' speed grows with this power of the cores.
SCALING = 0.85
REPEATS = 5


class Cost(NamedTuple):
    steps: float
    seconds: float
    threads: int


def time_unit() -> float:
    """Transforms of rows in cache, in seconds per value. Neither other programs nor new memory slow them."""
    values, modes = np.ones((2, 256, 256), dtype=complex)
    times = timeit.repeat(
        lambda: np.fft.fft(values, out=modes), timer=time.process_time, number=10, repeat=REPEATS
    )
    return min(times) / (10 * values.size)


def estimate_cost(case: Case, ranks: int = 1) -> Cost:
    """Ranks beyond this machine's cores are taken to run on others like it. Output is left out."""
    cells, end, cores = math.prod(case.domain.cells), case.expected_end, len(allowed_cpus())
    threads = fixed_threads(case.parallel.threads) or useful_threads(cells / ranks, cores, ranks)
    workers = min(threads * ranks, cores) if ranks <= cores else threads * ranks
    course, most = estimate_course(case, ranks), case.time.max_steps
    steps_left = math.inf if most is None else most
    release = min(case.physics.release_time / end, 1.0) if case.liquid else 0.0
    settling = min(case.settling_time / end, 1 - release)
    costs = (THERMAL_LIQUID if case.physics.is_thermal else INERT_LIQUID) if case.liquid else GAS_ALONE
    effort = course.work * (HOLDING if any(droplet.held for droplet in case.droplet) else 1.0)
    effort *= 1 + PER_SCALAR * sum(further_scalars(case))
    stretches = [
        (release * estimate_gas_steps(case), 1.0, GAS_ALONE),
        (settling * course.steps * case.time.liquid_speedup, effort, costs),
        ((1 - release - settling) * course.steps, effort, costs),
    ]
    under_kernels = (2 * kernel_widths(np.array(point_sizes(case))) + 1) ** 3
    points = float((PER_POINT + PER_KERNEL_CELL * under_kernels).sum())
    steps = units = 0.0
    for length, work, (python, per_cell, per_area) in stretches:
        taken = min(length, steps_left - steps)
        kernels = (
            per_cell * cells + per_area * interface_area(case) + (per_area > 0) * points
        ) / workers**SCALING
        steps, units = steps + taken, units + taken * work * (python + kernels)
    return Cost(steps, units * time_unit(), threads)
