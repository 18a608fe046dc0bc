"""Linear forcing: where it can act, what it starts from, and the turbulence that it will give."""

import math
from typing import NamedTuple

from pyhst.case.checks import COARSE_TURBULENCE
from pyhst.case.draft import Draft, within
from pyhst.case.tables import Domain

KEY = "flow.forcing"
# u'^3/epsilon over the side of the box (Rosales and Meneveau 2005).
LARGE_SCALE = 0.2
# Below this Re_lambda the flow falls into the box's longest waves.
LEAST_REYNOLDS = 15


class Turbulence(NamedTuple):
    turnover_time: float
    dissipation: float
    taylor_reynolds: float
    kolmogorov_length: float


def turnover_time(domain: Domain, rms: float) -> float:
    """u'^2/epsilon"""
    return LARGE_SCALE * min(domain.size[axis] for axis in domain.axes) / rms


def expected_turbulence(draft: Draft) -> Turbulence | None:
    """Of the gas alone. None without linear forcing, and in a planar run, which has no cascade."""
    rms, domain, density = draft.get(f"{KEY}.rms"), draft.domain(), draft.gas_density()
    if not (rms and domain and density and draft.has("gas.viscosity")) or domain.planar or not domain.volume:
        return None
    turnover, viscosity = turnover_time(domain, rms), draft.get("gas.viscosity") / density
    dissipation = rms**2 / turnover
    reynolds = rms * math.sqrt(15 * turnover / viscosity) if viscosity else math.inf
    return Turbulence(turnover, dissipation, reynolds, (viscosity**3 / dissipation) ** 0.25)


def resolve_forcing(draft: Draft) -> None:
    """Once the shear and the grid are known."""
    if not (rms := draft.get(f"{KEY}.rms")):
        return
    if draft.get("flow.shear"):
        draft.report(KEY, "linear forcing holds isotropic turbulence, so it excludes flow.shear")
    if domain := draft.domain():
        for axis in (axis for axis in domain.axes if domain.sides[axis][0] != "periodic"):
            sides = f"domain.boundaries.{'xyz'[axis]} is {list(domain.sides[axis])}"
            draft.report(KEY, f"linear forcing needs a box that is periodic in every direction, but {sides}")
        warn_of_scales(draft, domain)
    if not (draft.has("flow.inflow") or any(within(key, "flow.initial") for key in draft.excused)):
        resolve_start(draft, rms)


def resolve_start(draft: Draft, rms: float) -> None:
    """The forcing only amplifies the eddies that are there."""
    kind = draft.get("flow.initial.kind", "rest")
    if kind == "rest":
        draft.set("flow.initial", {"kind": "random", "rms": rms})
    elif kind == "random" and draft.is_open("flow.initial.rms"):
        draft.set("flow.initial.rms", rms)
    elif kind in ("uniform", "kelvin") or 0 in map(draft.get, ("flow.initial.rms", "flow.initial.amplitude")):
        draft.report(
            "flow.initial",
            "has no eddies for the linear forcing to amplify; leave it out, and the gas starts at random",
        )
    elif kind == "taylor-green":
        draft.warn("flow.initial", "the linear forcing keeps this vortex's symmetries for many turnovers")


def warn_of_scales(draft: Draft, domain: Domain) -> None:
    if domain.planar:
        draft.warn(KEY, "a planar flow has no cascade, so its energy gathers in the box's longest waves")
    if (expected := expected_turbulence(draft)) is None:
        return
    if domain.spacing > COARSE_TURBULENCE * expected.kolmogorov_length:
        ratio = domain.spacing / expected.kolmogorov_length if expected.kolmogorov_length else math.inf
        draft.warn(
            "domain.cells",
            f"dx/eta will be about {ratio:.2g} in the forced turbulence; the smallest eddies need "
            f"{COARSE_TURBULENCE} or less, so refine the grid or lower {KEY}.rms",
        )
    if expected.taylor_reynolds < LEAST_REYNOLDS:
        draft.warn(
            f"{KEY}.rms",
            f"gives a Re_lambda of about {expected.taylor_reynolds:.2g}; "
            f"below {LEAST_REYNOLDS} the flow is hardly turbulent",
        )
