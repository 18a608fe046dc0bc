"""From [droplets] to a list of droplets."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from pyhst.case import droplet_table
from pyhst.case.draft import Draft
from pyhst.case.droplets import ball_volume
from pyhst.case.limits import LARGEST_POPULATION
from pyhst.case.packing import Array, Space, add_in_turn, scatter
from pyhst.case.sizes import Sizes
from pyhst.case.tables import Domain, Lognormal, RosinRammler
from pyhst.errors import InputError

SHARE, LAW = "dimensionless.volume_fraction", "droplets.distribution"
LAWS: dict[str, tuple[type[Lognormal | RosinRammler], str]] = {
    "lognormal": (Lognormal, "median"),
    "rosin-rammler": (RosinRammler, "size"),
}
GAP_CELLS = 4  # between random droplets, so that their interface profiles stay apart
MOST_IN_TURN = 10_000  # equal droplets that are added one at a time
# The shares of the box at which random addition of discs or spheres stalls, and at which pushing does.
JAMMED, PACKED = {2: 0.547, 3: 0.384}, {2: 0.8, 3: 0.6}


def place_droplets(draft: Draft) -> None:
    domain, share = draft.domain(), draft.pop(SHARE)
    if not draft.has("droplets"):
        if share is not None:
            draft.report(SHARE, "needs [droplets] with a count")
        return
    kind, droplets = draft.get(f"{LAW}.kind"), None
    if draft.get("droplet"):
        draft.report("droplets", "give either [droplets] or [[droplet]] tables, not both")
    elif draft.get("droplets.count", 0) > LARGEST_POPULATION:
        draft.report("droplets.count", f"must be at most {LARGEST_POPULATION:,}")
    elif kind and draft.has("droplets.diameter"):
        draft.report("droplets.diameter", "give either this or droplets.distribution, not both")
    elif kind == "file":
        droplets = _from_table(draft, domain, share)
    elif not draft.is_excused(LAW):
        generator = np.random.default_rng(draft.get("droplets.seed", 0))
        diameters = _drawn(draft, domain, share, generator) if kind else _equal(draft, domain, share)
        if domain and diameters is not None:
            droplets = _at_random(draft, domain, diameters, generator)
    draft.pop("droplets")
    if droplets:
        draft.set("droplet", droplets)


def _from_table(draft: Draft, domain: Domain | None, share: float | None) -> list[dict[str, Any]] | None:
    for key in filter(draft.has, ("droplets.gap", "droplets.seed")):
        draft.warn(key, "has no effect, as the table gives the centres")
    if share is not None:
        draft.report(SHARE, "the table of droplets gives it; leave it out")
    if draft.is_open(droplet_table.KEY):
        draft.report(droplet_table.KEY, "missing")
    if not (domain and draft.has(droplet_table.KEY)):
        return None
    path = Path(os.path.normpath(draft.get(droplet_table.KEY)))
    try:
        if checksum := draft.get(f"{LAW}.checksum"):
            droplets = droplet_table.read_stored_droplets(path, checksum)
        else:
            droplets = droplet_table.read_droplets(draft, path, domain.planar)
    except InputError as error:
        for problem in error.problems:
            draft.report(droplet_table.KEY, problem)
        return None
    if len(droplets) > LARGEST_POPULATION:
        draft.report(droplet_table.KEY, f"{path} may have at most {LARGEST_POPULATION:,} droplets")
        return None
    if (count := draft.get("droplets.count", len(droplets))) != len(droplets):
        draft.report("droplets.count", f"is {count}, but {path} has {len(droplets)} droplets; leave it out")
    return droplets


def _equal(draft: Draft, domain: Domain | None, share: float | None) -> Array | None:
    if domain and share and draft.has("droplets.count"):
        exact = (share * domain.volume / (draft.get("droplets.count") * ball_volume(domain, 1.0))) ** (
            1 / len(domain.axes)
        )
        draft.fill("droplets.diameter", exact)
        if abs(draft.get("droplets.diameter", exact) / exact - 1) > 0.01:
            draft.report(SHARE, f"asks for droplets.diameter = {exact:.4g}; give only one of them")
    for key in ("droplets.count", "droplets.diameter"):
        if draft.is_open(key) and not (share and key == "droplets.diameter"):
            draft.report(key, "missing")
    if not draft.has("droplets.count", "droplets.diameter"):
        return None
    return np.full(draft.get("droplets.count"), draft.get("droplets.diameter"))


def _drawn(
    draft: Draft, domain: Domain | None, share: float | None, generator: np.random.Generator
) -> Array | None:
    """A `share` of the box takes the place of the count or of the law's size, and is met exactly."""
    law, count = dict(draft.get(LAW)), draft.get("droplets.count")
    model, size = LAWS[law["kind"]]
    keys = f"{LAW}.{size}", "droplets.count"
    given = [key for key in keys if not draft.is_open(key)]
    if share and len(given) == 2:
        draft.report(SHARE, f"give only two of this, {' and '.join(keys)}")
        return None
    needed = [f"{LAW}.spread", *(given if share and given else keys)]
    if share and given == ["droplets.count"] and law.keys() & {"smallest", "largest"}:
        draft.report(keys[0], "missing; smallest and largest need it, so give it in place of droplets.count")
        return None
    for key in filter(draft.is_open, needed):
        draft.report(key, "missing")
    if not (domain and domain.volume and draft.has(*needed)):
        return None
    if model is Lognormal and law["spread"] > 1:
        advice = f"for a geometric standard deviation of {law['spread']:g}, write {np.log(law['spread']):.3g}"
        draft.warn(f"{LAW}.spread", f"is the standard deviation of ln d; {advice}")
    try:
        sizes = Sizes(model.model_validate({size: 1.0} | law), len(domain.axes))
    except ValueError as error:
        draft.report(LAW, str(error))
        return None
    if not share:
        return sizes.sample(count, generator)
    wanted = share * domain.volume / ball_volume(domain, 1.0)
    if not 1 <= (count := count or round(wanted / sizes.mean_power)) <= LARGEST_POPULATION:
        draft.report(SHARE, f"asks for {count:,} droplets, and there may be 1 to {LARGEST_POPULATION:,}")
        return None
    diameters = sizes.sample(count, generator)
    return _scaled(diameters, wanted, sizes.dimensions, law)


def _scaled(diameters: Array, wanted: float, power: int, law: dict[str, Any]) -> Array:
    """By the factor at which their d^power add up to the `wanted`, as far as the law's bounds allow."""
    for _ in range(20):
        diameters = diameters * (wanted / np.sum(diameters**power)) ** (1 / power)
        diameters = np.clip(diameters, law.get("smallest", 0.0), law.get("largest", np.inf))
    return diameters


def _at_random(
    draft: Draft, domain: Domain, diameters: Array, generator: np.random.Generator
) -> list[dict[str, Any]] | None:
    """Each droplet keeps half of its gap clear around it."""
    gaps = draft.get("droplets.gap", np.minimum(GAP_CELLS * domain.spacing, diameters / 2))
    reaches, dimensions = diameters + gaps, len(domain.axes)
    count, shortest = len(diameters), min(domain.size[axis] for axis in domain.axes)
    sheared = (
        draft.get("flow.shear", 0.0) != 0
        or draft.has("dimensionless.reynolds")
        or draft.has("dimensionless.weber")
    )
    centres, are_equal = None, not draft.has(LAW)
    if reaches[0] <= shortest:
        filled = ball_volume(domain, 1.0) * np.sum(reaches**dimensions) / domain.volume
        if are_equal and count <= MOST_IN_TURN and (count == 1 or filled <= JAMMED[dimensions]):
            centres = add_in_turn(domain, count, float(reaches[0]), draft.get("droplets.seed", 0), sheared)
        if centres is None and filled <= PACKED[dimensions]:
            centres = scatter(Space(domain, sheared), reaches / 2, generator)
    if centres is None:
        sizes = f"diameter {diameters[0]:g}" if are_equal else f"diameters up to {diameters[0]:.3g}"
        gap = f"{'' if are_equal or draft.has('droplets.gap') else 'up to '}{np.max(gaps):g}"
        draft.report(
            "droplets",
            f"{count} of {sizes} with gaps of {gap} do not fit in the box at random; lower droplets.count, "
            f"{'droplets.diameter' if are_equal else f'the sizes of {LAW}'} or droplets.gap",
        )
        return None
    return [
        {"centre": tuple(centre), "diameter": diameter}
        for centre, diameter in zip(centres.tolist(), diameters.tolist(), strict=True)
    ]
