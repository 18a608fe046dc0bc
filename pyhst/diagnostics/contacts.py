"""Droplets that touch. They are one region at once, but have merged only when that has lasted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyhst.diagnostics.bodies import sphere_diameters
from pyhst.diagnostics.events import Event
from pyhst.diagnostics.region_sizes import RegionSizes
from pyhst.grid import Array, Grid

# A contact is a merger after the smaller droplet's capillary time, within these bounds on the steps.
FEWEST_STEPS, MOST_STEPS = 10, 1000
# Droplets have parted again if each piece has the volume that they brought, within this part of it.
LIKENESS = 0.25


@dataclass(frozen=True)
class Lineage:
    identity: int
    parent: int
    birth_diameter: float


class Moment(NamedTuple):
    """`inertia` is rho_l/sigma, so that a droplet's capillary time is sqrt(inertia r^3)."""

    step: int
    time: float
    inertia: float


class Contact(NamedTuple):
    """With the droplet `host`: when and where it began, and the host's diameter `before` and `after`."""

    host: float
    step: float
    time: float
    x: float
    y: float
    z: float
    before: float
    after: float


@dataclass(frozen=True)
class Member:
    """One of the droplets in a region. `centre` is in cells, and relative to the region's own in a group."""

    lineage: Lineage
    volume: float
    images: float
    centre: Array
    contact: Contact | None = None

    def diameter(self, grid: Grid) -> float:
        return float(sphere_diameters(grid, np.array(self.volume * self.images)))

    def pack(self) -> list[float]:
        lineage, contact = vars(self.lineage).values(), self.contact or [0.0] * len(Contact._fields)
        return [*lineage, self.volume, self.images, *self.centre, *contact]

    @classmethod
    def unpack(cls, row: Sequence[float]) -> "Member":
        lineage = Lineage(int(row[0]), int(row[1]), row[2])
        return cls(lineage, row[3], row[4], np.array(row[5:8]), Contact(*row[8:]) if row[8] else None)


# The droplet whose identity a region has, and then the others in the order of their contacts.
Group = list[Member]
PACKED_LENGTH = 8 + len(Contact._fields)


def members_of(lineage: Lineage, group: Group | None, sizes: RegionSizes, region: int) -> list[Member]:
    """Where they are in the box, with their present shares of the region's volume. Collective."""
    volume, centre = float(sizes.volumes[region]), sizes.centres[:, region]
    if group is None:
        return [Member(lineage, volume, float(sizes.images[region]), centre)]
    scale = volume / sum(each.volume for each in group)
    return [replace(each, volume=scale * each.volume, centre=centre + each.centre) for each in group]


def form_group(members: list[Member], sizes: RegionSizes, region: int, now: Moment) -> Group:
    """The largest lends the region its identity. A contact goes on if both partners are here. Collective."""
    cell, centre = sizes.grid.cell_volume, sizes.centres[:, [region]]
    # Rounded, so that the lowest identity wins a tie on any number of ranks.
    first, *others = sorted(members, key=lambda each: (-round(each.volume / cell, 4), each.lineage.identity))
    present = {each.lineage.identity for each in members}
    staying = [each for each in others if each.contact and each.contact.host in present]
    arriving = [each for each in others if not (each.contact and each.contact.host in present)]
    staying.sort(key=lambda each: (each.contact or ())[1:2])
    host = replace(first, volume=sum(each.volume for each in (first, *staying)))
    diameters = host.diameter(sizes.grid), float(sizes.diameters[region])
    new = Contact(first.lineage.identity, now.step, now.time, *sizes.position(region), *diameters)
    others = [*staying, *(replace(each, contact=new) for each in arriving)]
    return [
        replace(each, centre=sizes.regions.box.displacement(each.centre[:, None], centre)[:, 0])
        for each in (replace(first, contact=None), *others)
    ]


def part(members: Group, sizes: RegionSizes, pieces: list[int]) -> tuple[dict[int, Group], list[Event]]:
    """The members of a region by the `pieces` of it that they lie in. Collective.

    Those whose piece is unlike them have merged with the first member, and go on in the first piece left.
    """
    box, radii = sizes.regions.box, sizes.diameters[pieces] / (2 * sizes.grid.spacing)
    parts: dict[int, Group] = {}
    for member in members:
        arms = box.displacement(sizes.centres[:, pieces], member.centre[:, None])
        gaps = np.round(np.linalg.norm(arms, axis=0) - radii, 6)
        parts.setdefault(pieces[gaps.argmin()], []).append(member)
    home, brought = next(iter(parts)), {piece: sum(each.volume for each in parts[piece]) for piece in parts}
    alike = {
        piece: parts[piece]
        for piece, volume in brought.items()
        if abs(sizes.volumes[piece] - volume) <= LIKENESS * volume + sizes.grid.cell_volume
    }
    if len(alike) == len(parts):
        return parts, []
    if alike.pop(home, None) is None:
        home = next(piece for piece in pieces if piece not in alike)
    parted = {each.lineage.identity for held in alike.values() for each in held}
    (merged,), events = merge([each for each in members if each.lineage.identity not in parted], sizes.grid)
    volume = min(merged.volume, float(sizes.volumes[home]))
    return alike | {home: [replace(merged, volume=volume, centre=sizes.centres[:, home])]}, events


def merge(group: Group, grid: Grid, now: Moment | None = None) -> tuple[Group, list[Event]]:
    """Turn the contacts that have lasted until `now` into mergers, or else all of them."""
    group, events = list(group), []
    while len(group) > 1 and (now is None or _has_lasted(group[1], grid, now)):
        guest = group.pop(1)
        assert guest.contact is not None
        identity, step, time, x, y, z, before, after = guest.contact
        place = next((n for n, each in enumerate(group) if each.lineage.identity == identity), 0)
        host, volume = group[place], group[place].volume + guest.volume
        centre = (host.volume * host.centre + guest.volume * guest.centre) / volume
        group[place] = replace(host, volume=volume, images=max(host.images, guest.images), centre=centre)
        merged = guest.lineage.identity, guest.diameter(grid), x, y, z
        events.append(Event(int(step), time, "merger", *merged, 0, int(identity), before, after))
    return group, events


def _has_lasted(guest: Member, grid: Grid, now: Moment) -> bool:
    assert guest.contact is not None
    steps, time = now.step - guest.contact.step, now.time - guest.contact.time
    capillary = math.sqrt(now.inertia * (guest.diameter(grid) / 2) ** 3)
    return steps >= MOST_STEPS or (steps >= FEWEST_STEPS and time >= capillary)
