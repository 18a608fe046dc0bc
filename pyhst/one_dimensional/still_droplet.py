"""The one-dimensional solution for a droplet at rest: a sphere, or a cylinder if the case is planar."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pyhst import thermo
from pyhst.errors import InputError, SolutionError
from pyhst.one_dimensional.history import DropletHistory, history_of
from pyhst.one_dimensional.limits import surface_limits
from pyhst.one_dimensional.radial import RadialDroplet
from pyhst.thermo.blend import Component
from pyhst.thermo.gas import Array

if TYPE_CHECKING:
    from pyhst.case import Case
    from pyhst.case.tables import Domain

VANISHED = 1e-6  # share of the initial mass at which the solution ends
# Radius, in half sides, of the circle and the sphere that draw the same steady diffusive flux from a small
# central source as a square and a cube: the square's conformal radius, and 2 / Madelung's constant.
HARMONIC_RADIUS = {2: 1.078705, 3: 1.144450}


def mirrored_axes(domain: Domain, centre: Sequence[float]) -> list[int]:
    """The axes across which a symmetry plane passes through the centre."""
    return [
        axis
        for axis in domain.axes
        for side, place in zip(domain.sides[axis], (0.0, domain.size[axis]), strict=True)
        if side == "symmetry" and abs(centre[axis] - place) < 1e-6 * domain.spacing
    ]


def equivalent_radius(case: Case) -> float:
    """The outer radius that stands for the case's box, mirrored in the planes through the droplet's centre.

    A closed box keeps its volume. An open one keeps its steady diffusive flux if it is a square or a cube
    with the droplet in the middle.
    """
    domain, axes = case.domain, case.domain.axes
    volume = domain.volume * 2 ** len(mirrored_axes(domain, case.droplet[0].centre))
    if domain.closed:
        volume /= math.pi if domain.planar else 4 * math.pi / 3
    return float(volume ** (1 / len(axes)) * (1 if domain.closed else HARMONIC_RADIUS[len(axes)] / 2))


def solve_droplet(
    case: Case,
    times: ArrayLike | None = None,
    *,
    outer_radius: float | None = None,
    points: int = 128,
    gas_model: thermo.GasModel | None = None,
    saturation_law: thermo.SaturationLaw | None = None,
    liquid_model: thermo.LiquidModel | None = None,
) -> DropletHistory:
    """Solve for the case's one droplet in still gas; its flow, gravity and grid play no part.

    `times` count from the release, by default 101 up to the case's end; those after the droplet has vanished,
    or its surface has passed a component's `largest_fraction`, are left out. `outer_radius` defaults to
    `equivalent_radius(case)`; it is a wall if the case's box is closed, and else holds the initial gas state.
    The error falls with the square of `points`, the number of cells in each phase.
    """
    from scipy.integrate import solve_ivp

    from pyhst.one_dimensional.integrator import SettlingBDF

    if case.liquid is None or len(case.droplet) != 1:
        raise InputError(f"droplet: the one-dimensional solver needs exactly one, not {len(case.droplet)}")
    radius = case.droplet[0].diameter / 2
    outer_radius = equivalent_radius(case) if outer_radius is None else outer_radius
    if not radius < outer_radius < math.inf:
        raise InputError(f"outer_radius: must be finite and above the droplet's radius {radius:g}")
    if points < 4:
        raise InputError(f"points: needs at least 4, not {points}")
    times = output_times(case, times)

    droplet = RadialDroplet(
        case, *laws_of(case, gas_model, saturation_law, liquid_model), outer_radius, points
    )
    scale, limits = droplet.scale, surface_limits(droplet, case.liquid.component)

    def jacobian(time: float, state: Array) -> Array:
        steps = 1e-8 * np.concatenate([state[:1], scale[1:]])
        rates = droplet.rates(time, np.column_stack([state, state[:, None] + np.diag(steps)]))
        return np.asarray((rates[:, 1:] - rates[:, :1]) / steps)

    def vanishing(time: float, state: Array) -> float:
        return float(state[0] / droplet.initial_mass - VANISHED)

    vanishing.terminal = True  # type: ignore[attr-defined]
    result = solve_ivp(
        *(droplet.rates, (0.0, times[-1]), droplet.initial_state, SettlingBDF, times),
        events=[*limits, vanishing],
        vectorized=True,
        jac=jacobian,
        rtol=1e-6,
        atol=1e-8 * scale,
    )
    if not result.success:
        advice = "Check that the liquid stays below its boiling and critical points."
        raise SolutionError(f"The 1-D solution failed: {result.message}", "temperature", None, 0, advice)
    crossed = zip(limits, result.t_events, strict=False)
    warnings = tuple(text for limit, crossings in crossed for text in limit.warnings(crossings))
    names = [each.name for each in case.liquid.component]
    return history_of(droplet, np.asarray(result.t), np.reshape(result.y, (scale.size, -1)), names, warnings)


def output_times(case: Case, times: ArrayLike | None) -> Array:
    if times is None:
        times = np.linspace(0, case.expected_end - case.physics.release_time, 101)
    times = np.atleast_1d(np.asarray(times, dtype=float))
    if not (times.size and times[0] >= 0 and 0 < times[-1] < math.inf and np.all(np.diff(times) > 0)):
        raise InputError("times: must start at zero or later, rise, and end after zero")
    return times


def laws_of(
    case: Case,
    gas_model: thermo.GasModel | None,
    saturation_law: thermo.SaturationLaw | None,
    liquid_model: thermo.LiquidModel | None,
) -> tuple[thermo.GasModel, thermo.Blend]:
    """The initial gas and the liquid. A pure liquid is a blend of one component."""
    assert case.liquid is not None
    gas, liquid = gas_model or thermo.gas_model(case), case.liquid
    if blend := thermo.liquid_blend(case):
        own = {"gas_model": gas_model, "saturation_law": saturation_law, "liquid_model": liquid_model}
        if given := [name for name, model in own.items() if model is not None]:
            raise InputError(
                f"{', '.join(given)}: a model of one's own describes one liquid and its vapour, but this "
                "liquid has components; give each one's properties in its [[liquid.component]]"
            )
        return gas, blend
    properties = thermo.liquid_properties(case, gas, liquid_model)
    law = saturation_law or thermo.saturation_law(case)
    pure = Component("liquid", properties, gas, law, liquid.viscosity, liquid.surface_tension)
    return gas, thermo.Blend([pure], liquid.temperature, np.ones(1), np.array([gas.vapour_fraction]))
