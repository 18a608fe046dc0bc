"""The steady, axisymmetric flow of gas, heat and vapour past a spherical droplet."""

from numbers import Integral

from pyhst.axisymmetric.from_case import stream_groups
from pyhst.axisymmetric.groups import StreamGroups
from pyhst.axisymmetric.solution import StreamSolution
from pyhst.case import Case
from pyhst.errors import InputError

# Fewer points miss the wake, and more need gigabytes for the factors of the Jacobian.
LEAST_POINTS, MOST_POINTS = 16, 96
POINTS = 40


def solve_stream(
    case: Case, reynolds: float, *, surface_temperature: float | None = None, points: int = POINTS
) -> StreamSolution:
    """Solve for a sphere of the case's liquid in a stream of its gas; its box and flow play no part.

    `reynolds` is rho U d / mu of the far gas. The surface is saturated at `surface_temperature`, by default
    the liquid's initial temperature. `points` is that of `solve_stream_groups`.
    """
    return solve_stream_groups(stream_groups(case, reynolds, surface_temperature), points=points)


def solve_stream_groups(groups: StreamGroups, *, points: int = POINTS) -> StreamSolution:
    """Solve for a sphere that circulates and evaporates in an unbounded, uniform stream of dry gas.

    The surface has one temperature and one vapour fraction, and does not recede. `points` is the number of
    angles from front to rear, and the radial nodes are in proportion. The error is of third order or higher.
    """
    # These load SciPy, which the command line should not wait for.
    from pyhst.axisymmetric.newton import solve_from_coarser
    from pyhst.axisymmetric.surface import measure
    from pyhst.axisymmetric.system import StreamSystem

    if not isinstance(groups, StreamGroups):
        raise InputError(
            f"groups: must be a StreamGroups, such as StreamGroups(reynolds=100), not {groups!r}"
        )
    if not (isinstance(points, Integral) and LEAST_POINTS <= points <= MOST_POINTS):
        raise InputError(
            f"points: must be a whole number from {LEAST_POINTS} to {MOST_POINTS}, not {points!r}"
        )

    # The continuation takes most of the iterations, so it runs on the fewest points that will serve.
    system = StreamSystem(groups, points)
    starts = sorted({max(LEAST_POINTS, count) for count in (points // 2, 3 * points // 4, points)})
    _, gas = system.flows(solve_from_coarser(system, starts))
    return measure(groups, gas)
