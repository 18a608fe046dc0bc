"""Where droplets may lie."""

import math
from typing import Any

import numpy as np

from pyhst.case.draft import Draft
from pyhst.case.packing import Space, separations
from pyhst.case.tables import Domain

MOST_ONE_BY_ONE = 200  # droplets; of more, only the suspects are checked
TOLERANCE = 1e-9  # of the diameter


def ball_volume(domain: Domain, diameter: float) -> float:
    return math.pi / 4 * diameter**2 if domain.planar else math.pi / 6 * diameter**3


def misfit(domain: Domain, centre: tuple[float, ...], diameter: float) -> tuple[str, str] | None:
    """The key at fault and the cause, if this droplet is not properly inside the box."""
    slack = TOLERANCE * diameter
    for axis in domain.axes:
        name, length, position = "xyz"[axis], domain.size[axis], centre[axis]
        if not -slack <= position <= length + slack:
            return "centre", f"lies outside the box: {name} = {position:g} is not between 0 and {length:g}"
        for side, distance in zip(domain.sides[axis], (position, length - position), strict=True):
            if side == "periodic":
                if diameter >= length:
                    return (
                        "diameter",
                        f"{diameter:g} does not fit in the box, which is {length:g} long in {name}",
                    )
            elif distance < diameter / 2 - slack and not (side == "symmetry" and distance <= slack):
                hint = "; only a droplet centred on that plane may cross it" if side == "symmetry" else ""
                return (
                    "diameter",
                    f"{diameter:g} does not fit: the droplet crosses the {side} side in {name}{hint}",
                )
    return None


def check_droplets(draft: Draft) -> None:
    droplets, domain = draft.get("droplet", []), draft.domain()
    if droplets and draft.is_open("liquid"):
        draft.report("liquid", "missing; droplets need a [liquid] table")
    if domain is None:
        return
    late = draft.get("physics.release_time", 0.0) > 0 or draft.get("flow.initial.kind") == "file"
    sliding = late and draft.get("flow.shear", 0.0) != 0  # the offset at the release is not known here
    listed = [
        index for index, droplet in enumerate(droplets) if "centre" in droplet and "diameter" in droplet
    ]
    if len(listed) > MOST_ONE_BY_ONE:
        listed = [listed[place] for place in suspects(domain, [droplets[index] for index in listed], sliding)]
    centres, radii = np.zeros((len(listed), 3)), np.full(len(listed), -np.inf)
    for place, index in enumerate(listed):
        droplet = droplets[index]
        check_motion(draft, domain, index, droplet)
        if fault := misfit(domain, droplet["centre"], droplet["diameter"]):
            draft.report(draft.droplet_name(index, fault[0]), fault[1])
            continue
        centres[place], radii[place] = droplet["centre"], droplet["diameter"] / 2
        reach = (radii[:place] + radii[place]) * (1 - TOLERANCE)
        if (touching := separations(domain, centres[:place], centres[place], False) < reach).any():
            draft.report(
                draft.droplet_name(index), f"overlaps {draft.droplet_name(listed[touching.argmax()])}"
            )
        elif (
            sliding and (touching := separations(domain, centres[:place], centres[place], True) < reach).any()
        ):
            other = draft.droplet_name(listed[touching.argmax()])
            draft.warn(
                draft.droplet_name(index),
                f"may overlap {other} across the shear-periodic boundary at the release",
            )


def suspects(domain: Domain, droplets: list[dict[str, Any]], sliding: bool) -> list[int]:
    """The places of those that `check_droplets` may object to."""
    space = Space(domain)
    points = np.array([each["centre"] for each in droplets])[:, space.axes]
    radii = np.array([each["diameter"] / 2 for each in droplets])
    clearance = np.minimum(points, space.size - points)
    found = (clearance < ~space.periodic * radii[:, None]).any(axis=1) | (2 * radii >= space.size.min())
    # Twice the box's volume of liquid is sure to overlap, and more would only slow the search.
    volume = np.cumsum(np.where(found, 0.0, ball_volume(domain, 1.0) * (2 * radii) ** len(space.axes)))
    inside = np.flatnonzero(~found & (volume <= 2 * domain.volume))
    if len(inside):
        found[inside[np.concatenate(space.overlaps(points[inside], radii[inside])[:2])]] = True
    if sliding and (straddling := clearance[:, -1] < radii).any():
        found |= clearance[:, -1] < radii + radii[straddling].max()
    found |= [
        "velocity" in each and bool(each.get("held") or (domain.planar and each["velocity"][1]))
        for each in droplets
    ]
    return [int(place) for place in np.flatnonzero(found)]


def check_motion(draft: Draft, domain: Domain, index: int, droplet: dict[str, Any]) -> None:
    key, velocity = draft.droplet_name(index, "velocity"), droplet.get("velocity", (0.0, 0.0, 0.0))
    if not any(velocity):
        return
    if droplet.get("held"):
        draft.report(key, "must be zero or left out, because the droplet is held")
    if domain.planar and velocity[1] != 0:
        draft.report(key, f"must have no y component in a planar run, but has {velocity[1]:g}")
    for axis in mirror_axes(domain, droplet):
        if velocity[axis] != 0:
            name = "xyz"[axis]
            draft.report(
                key, f"must have no {name} component: the droplet's centre lies on a symmetry plane in {name}"
            )


def mirror_axes(domain: Domain, droplet: dict[str, Any]) -> list[int]:
    """The axes of the symmetry planes through a droplet's centre."""
    return [
        axis
        for axis in domain.axes
        for side, end in zip(domain.sides[axis], (0.0, domain.size[axis]), strict=True)
        if side == "symmetry" and abs(droplet["centre"][axis] - end) <= TOLERANCE * droplet["diameter"]
    ]


def volume_fraction(domain: Domain, droplets: list[dict[str, Any]]) -> float:
    """The liquid's share of the box. Each symmetry plane through a droplet's centre halves it."""
    has_mirrors = any("symmetry" in pair for pair in domain.sides)
    volume = sum(
        ball_volume(domain, droplet["diameter"])
        / 2 ** (len(mirror_axes(domain, droplet)) if has_mirrors else 0)
        for droplet in droplets
    )
    return float(volume / domain.volume)
