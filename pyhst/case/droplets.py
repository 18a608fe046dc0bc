"""Where droplets may lie: checks of listed ones, and random placement."""

import math
import random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhst.case.draft import Draft
from pyhst.case.tables import Domain

GAP_CELLS = 4  # between random droplets, so that their interface profiles stay apart
MOST_RANDOM = 10_000
TRIES = 2000  # for each droplet
JAMMED = {2: 0.547, 3: 0.384}  # the share of the box at which random addition of discs or spheres stalls
TOLERANCE = 1e-9  # of the diameter


def ball_volume(domain: Domain, diameter: float) -> float:
    return math.pi / 4 * diameter**2 if domain.planar else math.pi / 6 * diameter**3


def separations(
    domain: Domain, centres: NDArray[np.float64], centre: Any, sliding: bool
) -> NDArray[np.float64]:
    """Distances to the nearest images of `centres`; with `sliding`, the least at any offset across z."""
    squares = {}
    for axis in domain.axes:
        apart = np.abs(centres[:, axis] - centre[axis])
        if domain.sides[axis][0] == "periodic":
            apart = np.minimum(apart, domain.size[axis] - apart)
        squares[axis] = apart**2
    total = np.sum(list(squares.values()), axis=0)
    if sliding:
        across = domain.size[2] - np.abs(centres[:, 2] - centre[2])
        total = np.minimum(total, across**2 + squares.get(1, 0.0))
    return np.asarray(np.sqrt(total))


def place_droplets(draft: Draft) -> None:
    """Turn [droplets] into a list, by random addition one at a time."""
    domain, share = draft.domain(), draft.pop("dimensionless.volume_fraction")
    if not draft.has("droplets"):
        if share is not None:
            draft.report("dimensionless.volume_fraction", "needs [droplets] with a count")
        return
    if domain and share and draft.has("droplets.count"):
        exact = (share * domain.volume / (draft.get("droplets.count") * ball_volume(domain, 1.0))) ** (
            1 / len(domain.axes)
        )
        draft.fill("droplets.diameter", exact)
        if abs(draft.get("droplets.diameter", exact) / exact - 1) > 0.01:
            draft.report(
                "dimensionless.volume_fraction",
                f"asks for droplets.diameter = {exact:.4g}; give only one of them",
            )
    for key in ("droplets.count", "droplets.diameter"):
        if draft.is_open(key) and not (share and key == "droplets.diameter"):
            draft.report(key, "missing")
    request = draft.pop("droplets")
    if draft.get("droplet"):
        draft.report("droplets", "give either [droplets] or [[droplet]] tables, not both")
    elif request.get("count", 0) > MOST_RANDOM:
        draft.report("droplets.count", f"must be at most {MOST_RANDOM}")
    elif domain and "count" in request and "diameter" in request:
        count, diameter = request["count"], request["diameter"]
        gap = request.get("gap", min(GAP_CELLS * domain.spacing, diameter / 2))
        sheared = (
            draft.get("flow.shear", 0.0) != 0
            or draft.has("dimensionless.reynolds")
            or draft.has("dimensionless.weber")
        )
        centres = random_centres(domain, count, diameter, gap, request.get("seed", 0), sheared)
        if centres is None:
            draft.report(
                "droplets",
                f"{count} of diameter {diameter:g} with gaps of {gap:g} do not fit in the box at random; "
                "lower droplets.count, droplets.diameter or droplets.gap",
            )
        else:
            draft.set(
                "droplet", [{"centre": tuple(centre), "diameter": diameter} for centre in centres.tolist()]
            )


def random_centres(
    domain: Domain, count: int, diameter: float, gap: float, seed: int, sheared: bool
) -> NDArray[np.float64] | None:
    reach = diameter + gap
    if reach > min(domain.size[axis] for axis in domain.axes):
        return None
    if count > 1 and count * ball_volume(domain, reach) > JAMMED[len(domain.axes)] * domain.volume:
        return None
    margins = [0.0 if pair[0] == "periodic" else reach / 2 for pair in domain.sides]
    generator = random.Random(seed)  # its sequence is the same in every version of Python
    centres = np.zeros((count, 3))
    for index in range(count):
        for _ in range(TRIES):
            for axis in domain.axes:
                centres[index, axis] = generator.uniform(margins[axis], domain.size[axis] - margins[axis])
            if np.all(separations(domain, centres[:index], centres[index], sheared) >= reach):
                break
        else:
            return None
    return centres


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
    centres, radii = np.zeros((len(droplets), 3)), np.full(len(droplets), -np.inf)
    for index, droplet in enumerate(droplets):
        if "centre" not in droplet or "diameter" not in droplet:
            continue
        check_motion(draft, domain, index, droplet)
        if fault := misfit(domain, droplet["centre"], droplet["diameter"]):
            draft.report(f"droplet.{index}.{fault[0]}", fault[1])
            continue
        centres[index], radii[index] = droplet["centre"], droplet["diameter"] / 2
        reach = (radii[:index] + radii[index]) * (1 - TOLERANCE)
        if (touching := separations(domain, centres[:index], centres[index], False) < reach).any():
            draft.report(f"droplet.{index}", f"overlaps droplet.{touching.argmax()}")
        elif (
            sliding and (touching := separations(domain, centres[:index], centres[index], True) < reach).any()
        ):
            draft.warn(
                f"droplet.{index}",
                f"may overlap droplet.{touching.argmax()} across the shear-periodic boundary at the release",
            )


def check_motion(draft: Draft, domain: Domain, index: int, droplet: dict[str, Any]) -> None:
    key, velocity = f"droplet.{index}.velocity", droplet.get("velocity", (0.0, 0.0, 0.0))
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
    volume = sum(
        ball_volume(domain, droplet["diameter"]) / 2 ** len(mirror_axes(domain, droplet))
        for droplet in droplets
    )
    return float(volume / domain.volume)
