"""Newton's method for the discrete problem, and the continuation that gives it a start."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pyhst.axisymmetric.groups import StreamGroups
from pyhst.axisymmetric.system import StreamSystem
from pyhst.errors import SolutionError
from pyhst.thermo.gas import Array

MOST_ITERATIONS = 10
# Of the last correction, which leaves an error of about its square. A start for another solution needs less.
TOLERANCE, START_TOLERANCE = 1e-3, 3e-2
FIRST_STRIDE, LEAST_STRIDE = 0.5, 1 / 64  # as shares of the continuation's path


def converge(system: StreamSystem, state: Array, tolerance: float = TOLERANCE) -> Array | None:
    """The solution near `state`, or None if the iteration does not find one."""
    for _ in range(MOST_ITERATIONS):
        # An iterate may have a negative temperature, at which the gas's laws give NaN.
        with np.errstate(all="ignore"):
            residual = system.residual(state)
        if not (np.isfinite(residual.values).all() and np.isfinite(residual.jacobian.data).all()):
            return None
        # Rows of one size let the factorisation keep most of its pivots on the diagonal.
        scaled = residual / abs(residual.jacobian).max(axis=1).toarray().ravel()
        try:
            factors = splu(
                sparse.csc_array(scaled.jacobian),
                "MMD_AT_PLUS_A",
                diag_pivot_thresh=1e-4,
                options={"SymmetricMode": True},
            )
        except RuntimeError:  # the matrix is singular
            return None
        correction = factors.solve(scaled.values)
        # The last field, the surface's flux, follows the vapour and has no scale of its own.
        change = max(
            np.abs(correction[field]).max() / max(1.0, np.abs(state[field]).max())
            for field in system.fields[:-1]
        )
        # No field changes by more than its own size.
        state = state - correction / max(1.0, change)
        if change < tolerance:
            return state
    return None


def eased(groups: StreamGroups, share: float) -> StreamGroups:
    """The groups on a path from a slow, isothermal stream with a dilute vapour (0) to the given ones (1)."""
    return replace(
        groups,
        reynolds=min(groups.reynolds, groups.reynolds**share),
        temperature_ratio=groups.temperature_ratio**share,
        surface_fraction=-math.expm1(share * math.log1p(-groups.surface_fraction)),
    )


def solve_by_continuation(groups: StreamGroups, points: int) -> Array:
    """Follow the path of `eased`, and halve the stride wherever Newton's method fails."""
    state, reached, stride = StreamSystem(eased(groups, 0.0), points).first_guess(), 0.0, FIRST_STRIDE
    while reached < 1:
        share = min(1.0, reached + stride)
        found = converge(StreamSystem(eased(groups, share), points), state, START_TOLERANCE)
        if found is not None:
            state, reached = found, share
        elif (stride := (share - reached) / 2) < LEAST_STRIDE:
            raise no_convergence(eased(groups, share), points)
    return state


def solve_from_coarser(system: StreamSystem, starts: Sequence[int]) -> Array:
    """Start from the continuation on each number of points in turn, as too few lose a fast stream's wake."""
    failure = no_convergence(system.groups, system.points)
    for points in starts:
        try:
            start = solve_by_continuation(system.groups, points)
        except SolutionError as error:
            failure = error
            continue
        state = converge(system, system.adopt(StreamSystem(system.groups, points), start))
        if state is not None:
            return state
        failure = no_convergence(system.groups, system.points)
    raise failure


def no_convergence(groups: StreamGroups, points: int) -> SolutionError:
    cause = (
        f"The steady stream did not converge on {points} points at reynolds = {groups.reynolds:.4g}, "
        f"temperature_ratio = {groups.temperature_ratio:.4g} "
        f"and surface_fraction = {groups.surface_fraction:.4g}"
    )
    return SolutionError(cause, "velocity", None, 0, "Give more points, or less extreme groups.")
