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
    """With the droplet `host`: when and where it began, the guest's `diameter`, and the host's."""

    host: float
    step: float
    time: float
    x: float
    y: float
    z: float
    diameter: float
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
    """A contact goes on if both partners are here. The largest cluster lends its identity. Collective."""
    cell, centre = sizes.grid.cell_volume, sizes.centres[:, [region]]
    present = {each.lineage.identity: each for each in members}

    def head(member: Member) -> int:
        host = present.get(int(member.contact.host)) if member.contact else None
        return head(host) if host else member.lineage.identity

    clusters: dict[int, float] = {}
    for each in members:
        clusters[head(each)] = clusters.get(head(each), 0.0) + each.volume
    # Rounded, so that the lowest identity wins a tie on any number of ranks.
    first, *arriving = map(
        present.__getitem__, sorted(clusters, key=lambda n: (-round(clusters[n] / cell, 4), n))
    )
    staying = [each for each in members if each.lineage.identity not in clusters]
    staying.sort(key=lambda each: ((each.contact or ())[1:2], each.lineage.identity))

    def diameter(member: Member) -> float:
        return replace(member, volume=clusters[member.lineage.identity]).diameter(sizes.grid)

    diameters = diameter(first), float(sizes.diameters[region])
    begun = first.lineage.identity, now.step, now.time, *sizes.position(region)
    others = staying + [
        replace(each, contact=Contact(*begun, diameter(each), *diameters)) for each in arriving
    ]
    return [
        replace(each, centre=sizes.regions.box.displacement(each.centre[:, None], centre)[:, 0])
        for each in (replace(first, contact=None), *others)
    ]


def part(
    members: Group, sizes: RegionSizes, shares: dict[int, float]
) -> tuple[dict[int, Group], list[Event]]:
    """The members of a region by its pieces, which owe it these `shares` of their volumes. Collective.

    The first piece keeps those that no other one is like. A piece like none is a fragment of the nearest
    member that can spare it. If there is none, they have all merged.
    """
    home, *others = shares
    staying, parts, events, box = list(members), {}, [], sizes.regions.box
    for piece in others:
        volume = shares[piece] * float(sizes.volumes[piece])
        arms = box.displacement(np.array([each.centre for each in staying]).T, sizes.centres[:, [piece]])
        # Rounded, so that a tie ends alike on any number of ranks.
        order = np.argsort(np.round(np.linalg.norm(arms, axis=0), 6), kind="stable").tolist()
        if leaving := _making_up(volume, {n: staying[n].volume for n in order}, sizes.grid.cell_volume):
            parts[piece] = [staying[n] for n in leaving]
            staying = [each for n, each in enumerate(staying) if n not in leaving]
        elif larger := [n for n in order if volume < staying[n].volume * (LIKENESS if n else 1)]:
            staying[larger[0]] = replace(staying[larger[0]], volume=staying[larger[0]].volume - volume)
        else:
            (merged,), mergers = merge(staying, sizes.grid)
            left = max(merged.volume - volume, sizes.grid.cell_volume)
            staying = [replace(merged, volume=left, contact=None)]
            events += mergers
    return parts | {home: staying}, events


def _making_up(volume: float, volumes: dict[int, float], cell: float) -> list[int]:
    """The first of the `volumes`, but never all, whose sum is most like this one. None may be like it."""
    taken: list[int] = []
    total, best, least = 0.0, 0, LIKENESS * volume + cell
    for number, own in volumes.items():
        if total + own <= volume + least and len(taken) + 1 < len(volumes):
            taken.append(number)
            total += own
            if (miss := abs(total - volume)) < least:
                best, least = len(taken), miss
    return taken[:best]


def merge(group: Group, grid: Grid, now: Moment | None = None) -> tuple[Group, list[Event]]:
    """Turn the contacts that have lasted until `now` into mergers, or else all of them."""
    group, events = list(group), []
    while due := [n for n in range(1, len(group)) if now is None or _has_lasted(group[n], grid, now)]:
        guest = group.pop(due[0])
        assert guest.contact is not None
        identity, step, time, x, y, z, diameter, before, after = guest.contact
        place = next((n for n, each in enumerate(group) if each.lineage.identity == identity), 0)
        host, volume = group[place], group[place].volume + guest.volume
        centre = (host.volume * host.centre + guest.volume * guest.centre) / volume
        group[place] = replace(host, volume=volume, images=max(host.images, guest.images), centre=centre)
        group = [
            replace(each, contact=each.contact._replace(host=host.lineage.identity))
            if each.contact and each.contact.host == guest.lineage.identity
            else each
            for each in group
        ]
        merged = guest.lineage.identity, diameter, x, y, z
        events.append(Event(int(step), time, "merger", *merged, 0, int(identity), before, after))
    return group, events


def _has_lasted(guest: Member, grid: Grid, now: Moment) -> bool:
    assert guest.contact is not None
    steps, time = now.step - guest.contact.step, now.time - guest.contact.time
    capillary = math.sqrt(now.inertia * (guest.diameter(grid) / 2) ** 3)
    return steps >= MOST_STEPS or (steps >= FEWEST_STEPS and time >= capillary)
