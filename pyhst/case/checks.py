"""Checks across tables, and warnings about a case that will run but may not mean much."""

import math
import os

from pyhst.case.draft import Draft
from pyhst.case.groups import GROUPS, factor, product
from pyhst.case.points import is_point
from pyhst.case.tables import COMPONENT_FIELDS, Domain, Points

SAFE_CFL = 0.5  # up to which the split advection of the interface is bounded
COARSE_DROPLET = 12  # cells per diameter
COARSE_TURBULENCE = 2.1  # dx / eta at which k_max eta falls to 1.5
DISSIPATION = 0.0174  # eps / (S^3 l_y^2) of stationary shear turbulence, from spectral DNS at Re_S = 1000


def check_settings(draft: Draft) -> None:
    if (cfl := draft.get("time.cfl", 0.0)) > 1:
        draft.report("time.cfl", f"must be at most 1, not {cfl:g}")
    elif cfl > SAFE_CFL:
        draft.warn(
            "time.cfl", f"above {SAFE_CFL}, convection may be unstable and the liquid's volume may drift"
        )
    check_heat_capacity(draft)
    check_snapshot_fields(draft)
    if (path := draft.get("flow.initial.path")) and not os.path.exists(path):  # noqa: PTH110 (never raises)
        draft.warn("flow.initial.path", f"{path} does not exist yet; the run needs it")
    if draft.get("droplet") and draft.get("physics.release_time", 0.0) >= draft.get("time.end", math.inf):
        draft.warn("physics.release_time", "is not before time.end, so this run has no droplets")
    if domain := draft.domain():
        check_kelvin_mode(draft, domain)
        for index, plane in enumerate(draft.get("output.snapshot_planes", [])):
            axis = "xyz".index(plane.get("axis", "x"))
            if (
                "axis" in plane
                and axis in domain.axes
                and not 0 <= plane.get("position", 0) <= domain.size[axis]
            ):
                draft.report(
                    f"output.snapshot_planes.{index}.position",
                    f"lies outside the box, 0 to {domain.size[axis]:g}",
                )
        warn_of_resolution(draft, domain)
        warn_of_free_fall(draft, domain)


def check_snapshot_fields(draft: Draft) -> None:
    names = [component["name"] for component in draft.get("liquid.component", [])]
    known = [kind + name for kind in COMPONENT_FIELDS for name in names]
    for name in draft.get("output.snapshot_fields", ()):
        if name.startswith(COMPONENT_FIELDS) and name not in known:
            cause = f"{name!r} names no component; the liquid has {', '.join(names) or 'none'}"
            draft.report("output.snapshot_fields", cause)


def check_heat_capacity(draft: Draft) -> None:
    """Compression in a closed box needs c_v = c_p - R/M to be positive."""
    domain, ratio = draft.domain(), product(draft, GROUPS["pi_p1"].powers)
    compressed = draft.has("liquid") and draft.get("physics.energy", True) and domain and domain.closed
    if compressed and ratio and ratio >= 1 and draft.get("gas.model") != "CP":
        least = ratio * draft.get("gas.heat_capacity")
        draft.report(
            "gas.heat_capacity", f"must exceed the gas constant R/M = {least:.4g}; is it in kJ in place of J?"
        )


def check_radiation(draft: Draft) -> None:
    if draft.get("liquid.absorptance") and not draft.get("physics.energy", True):
        draft.report("liquid.absorptance", "needs physics.energy = true")
    for key in draft.liquid_temperature_keys() if draft.get("liquid.absorptance") else ():
        if draft.get(key) == "wet-bulb":
            draft.warn(key, "the wet bulb leaves out the radiation, so the liquid will not stay at it")
    if draft.has("gas.wall_temperature") and not (
        draft.get("liquid.absorptance") or draft.is_excused("liquid")
    ):
        draft.warn("gas.wall_temperature", "has no effect without liquid.absorptance")


def check_kelvin_mode(draft: Draft, domain: Domain) -> None:
    if (wavenumber := draft.get(key := "flow.initial.wavenumber")) is None:
        return
    if wavenumber[0] == 0:
        draft.report(key, "kx must not be zero: such a mode of w is not free of divergence")
    for axis, value in zip((0, 2), wavenumber, strict=True):
        waves = value * domain.size[axis] / (2 * math.pi)
        if domain.sides[axis][0] == "periodic" and abs(waves - round(waves)) > 1e-3:
            draft.report(
                key, f"k{'xyz'[axis]} must be a multiple of 2 pi / {domain.size[axis]:g} to fit the box"
            )


def warn_of_free_fall(draft: Draft, domain: Domain) -> None:
    """No pressure carries weight along a periodic axis. Walls, a held droplet and the ambient gas do."""
    walls = any("wall" in domain.sides[axis] for axis in domain.axes)
    held = any(droplet.get("held") for droplet in draft.get("droplet", []))
    if walls or held or not domain.closed or draft.get("flow.balance_gravity"):
        return
    gravity = draft.get("flow.gravity", (0.0, 0.0, 0.0))
    if axes := ["xyz"[axis] for axis in domain.axes if gravity[axis] and "periodic" in domain.sides[axis]]:
        draft.warn(
            "flow.gravity",
            f"nothing holds the fluid along the periodic {' and '.join(axes)}, so the whole box falls "
            "ever faster; set flow.balance_gravity = true",
        )


def warn_of_resolution(draft: Draft, domain: Domain) -> None:
    below = draft.get("points.below", Points().below) if draft.has("points") else 0.0
    sizes = ((each.get("diameter", math.inf), each.get("held", False)) for each in draft.get("droplet", []))
    resolved = (size for size, is_held in sizes if not is_point(size, is_held, below, domain.spacing))
    cells = min(resolved, default=math.inf) / domain.spacing
    if cells < COARSE_DROPLET - 1e-6:
        draft.warn(
            "droplet",
            f"the smallest has {cells:.3g} cells per diameter; results are coarse below {COARSE_DROPLET}",
        )
    turbulent = draft.get("flow.initial.kind") == "file" or draft.get("flow.initial.rms", 0.0) > 0
    if domain.planar or not turbulent or not factor(draft, "flow.shear") or domain.size[1] == 0:
        return
    length, span, height = domain.size
    if reynolds := product(draft, GROUPS["reynolds"].powers):
        spacing = domain.spacing / span * DISSIPATION**0.25 * reynolds**0.75  # eta = (nu^3 / eps)^(1/4)
        if spacing > COARSE_TURBULENCE:
            draft.warn(
                "domain.cells",
                f"dx/eta will be about {spacing:.2g} in developed shear turbulence; "
                f"the smallest eddies need {COARSE_TURBULENCE} or less",
            )
    if not 1.99 <= length / span <= 5 or height / span < 0.99:
        draft.warn(
            "domain.size",
            f"l_x/l_y = {length / span:.3g} and l_z/l_y = {height / span:.3g} make a poor box "
            "for shear turbulence; take l_x/l_y from 2 to 5 and l_z/l_y of 1 or more",
        )
