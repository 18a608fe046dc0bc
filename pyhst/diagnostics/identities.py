"""Identities that follow the droplets from step to step, and the events that begin and end them.

A droplet moves less than a cell in a step, so it overlaps its former self. It goes on in the region that
it overlaps most: the largest piece of a break-up keeps the identity, and so does the largest partner of a
merger.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pyhst.case import Case
from pyhst.diagnostics import contacts
from pyhst.diagnostics.bodies import BodyIntegrals, equivalent_diameters, rough_centres
from pyhst.diagnostics.contacts import Group, Member, Moment
from pyhst.diagnostics.contacts import Lineage as Lineage
from pyhst.diagnostics.events import Event, in_order, pack, unpack
from pyhst.diagnostics.region_sizes import RegionSizes
from pyhst.grid import Array
from pyhst.grid.box import Box
from pyhst.grid.tagging import Integers, Regions
from pyhst.solver.interface.surface import Surface

TIMELESS = Moment(0, 0.0, 0.0)
# By earlier region: those that overlap it, the most first, and the share of each that came from it.
Pieces = dict[int, dict[int, float]]


class Earlier(NamedTuple):
    """The regions before the last update. `sources` has the identity that each one's liquid came from."""

    sizes: RegionSizes
    droplets: dict[int, Lineage]
    groups: dict[int, Group]
    sources: dict[int, int]


class HandOver(NamedTuple):
    """The solver's `number` for a new point, its position in cells and its diameter."""

    number: int
    position: Array
    diameter: float


class Tracker:
    """`regions` as last tagged, and `droplets`, the lineage of each region that counts as a droplet.

    `events` are those that nobody has taken yet, and `handed_over` has the lineages of the last update's new
    points by their numbers. Methods that take regions or positions are collective.
    """

    def __init__(
        self, box: Box, seeds: Sequence[Sequence[float]] = (), numbers: Sequence[int] = (), taken: int = 0
    ) -> None:
        """The droplets first found at the points `seeds` are numbered in their order.

        If the identities up to `taken` are the case's own, they get the `numbers` of those seeds instead.
        """
        self.box = box
        self.sizes: RegionSizes | None = None
        self.droplets: dict[int, Lineage] = {}
        self.events: list[Event] = []
        # For each region that is no droplet, the identity that its liquid came from, or 0.
        self._specks: dict[int, int] = {}
        # The regions in which droplets touch that have not yet merged.
        self._groups: dict[int, Group] = {}
        # By identity, the diameters with which droplets reached an outflow side, less their later fragments.
        self._leaving: dict[int, float] = {}
        self._seeds = np.array(seeds, dtype=float).reshape(-1, 3).T / box.grid.spacing
        self._numbers, self._taken, self._issued = numbers, taken, 0
        self.handed_over: dict[int, Lineage] = {}

    @classmethod
    def of(cls, case: Case, box: Box) -> Self:
        """A droplet that starts as a point has its place in the case for its identity."""
        resolved = {
            n: each.centre for n, each in enumerate(case.droplet, 1) if not case.starts_as_point(each)
        }
        taken = len(case.droplet) if len(resolved) < len(case.droplet) else 0
        return cls(box, list(resolved.values()), list(resolved), taken)

    @property
    def regions(self) -> Regions | None:
        return None if self.sizes is None else self.sizes.regions

    def update(
        self,
        regions: Regions,
        liquid_fraction: Array,
        carried: bool = False,
        surface: Surface | None = None,
        now: Moment | None = None,
        hand_overs: Sequence[HandOver] = (),
    ) -> Regions:
        """Hand the identities on to the `regions` of a field. A second call changes nothing.

        If the flow has `carried` the last field to this one, no liquid is new, so every region has a parent.
        Without the moment `now`, droplets that touch have merged at once.
        """
        if regions is self.regions:
            return regions
        sizes, moment = RegionSizes(regions, surface), now or TIMELESS
        sources = self._specks | {region: lineage.identity for region, lineage in self.droplets.items()}
        earlier = Earlier(self.sizes or sizes, self.droplets, self._groups, sources)
        overlaps = regions.overlaps(self.sizes.regions) if self.sizes else {}
        parents: dict[int, int] = {}
        pieces: Pieces = {}
        kept: Counter[int] = Counter()
        for (region, _), cells in overlaps.items():
            kept[region] += cells
        for region, before in sorted(overlaps, key=lambda pair: (-overlaps[pair], pair)):
            pieces.setdefault(before, {})[region] = overlaps[region, before] / kept[region]
            if before in sources:
                parents.setdefault(region, sources[before])
        # Liquid in cells with a fraction under 1/2 may gather into a region that overlaps none.
        orphans = [region for region in range(len(regions)) if region not in parents]
        if carried and orphans and self.sizes:
            nearest = _nearest_sources(rough_centres(regions)[:, orphans], self.sizes.regions, sources)
            parents |= {
                region: source or self._issued for region, source in zip(orphans, nearest, strict=True)
            }
        self.sizes = sizes
        self._hand_on(earlier, sizes, pieces, moment)
        for region in list(self._groups):
            self._merge(region, now)
        self._name_newborn(earlier, sizes, liquid_fraction, parents, moment)
        specks = (region for region in range(len(regions)) if region not in self.droplets)
        self._specks = {region: parents.get(region, 0) for region in specks}
        ended = sorted(earlier.droplets.keys() - pieces.keys())
        self.handed_over = {each.number: self._hand_over(each, earlier, ended, moment) for each in hand_overs}
        self._note_ends(earlier, sizes, ended, moment)
        return regions

    def new_identity(self) -> int:
        self._issued += 1
        return self._issued

    def with_host(self, joining: Event) -> Event:
        """With the droplet that has just taken up the point, if that liquid counts as one."""
        assert self.sizes is not None
        place = np.array([[joining.x], [joining.y], [joining.z]]) / self.box.grid.spacing
        if (region := int(self.sizes.regions.at(place)[0])) not in self.droplets:
            return joining
        after = float(self.sizes.diameters[region])
        before = max(after**3 - joining.diameter**3, 0.0) ** (1 / 3)
        host = self.droplets[region].identity
        return joining._replace(partner=host, partner_diameter_before=before, partner_diameter_after=after)

    def take_settled_events(self, step: int) -> list[Event]:
        """Those of the steps before this one, as far as no contact may still add a merger to them."""
        begun = (each.contact.step for group in self._groups.values() for each in group if each.contact)
        horizon = min([step, *begun])
        settled = [event for event in self.events if event.step < horizon]
        self.events = [event for event in self.events if event.step >= horizon]
        return in_order(settled)

    def remaining_events(self) -> list[Event]:
        """Those that have not been taken, with the mergers of the droplets that touch now."""
        mergers = (contacts.merge(group, self.box.grid)[1] for group in self._groups.values())
        return in_order([*self.events, *(event for events in mergers for event in events)])

    def stored(self) -> dict[str, NDArray[Any]]:
        """Each region is known by its first cell, which is the same on any number of ranks."""
        first_cells = np.empty(0, np.int64) if self.regions is None else self.regions.first_cells
        regions = sorted(self.droplets)
        lineages = [self.droplets[region] for region in regions]
        members = [
            [group[0].lineage.identity, *each.pack()]
            for _, group in sorted(self._groups.items())
            for each in group
        ]
        return {
            "identities_issued": np.array([self._issued], dtype=np.int64),
            "first_cell": first_cells[regions],
            "identity": np.array([lineage.identity for lineage in lineages], dtype=np.int64),
            "parent": np.array([lineage.parent for lineage in lineages], dtype=np.int64),
            "birth_diameter": np.array([lineage.birth_diameter for lineage in lineages], dtype=float),
            "speck_first_cell": first_cells[list(self._specks)],
            "speck_parent": np.array(list(self._specks.values()), dtype=np.int64),
            "touching": np.array(members, dtype=float).reshape(-1, 1 + contacts.PACKED_LENGTH),
            "leaving": np.array(sorted(self._leaving.items()), dtype=float).reshape(-1, 2),
            "events": pack(in_order(self.events)),
        }

    def restore(
        self, stored: Mapping[str, NDArray[Any]], regions: Regions | None, surface: Surface | None = None
    ) -> None:
        """Take up `stored` again, on the regions that it was stored with."""
        self._issued = int(stored["identities_issued"][0])
        self.sizes = None if regions is None else RegionSizes(regions, surface)
        self.droplets, self._specks, self._groups = {}, {}, {}
        if regions is None:
            return
        columns = (stored[name].tolist() for name in ("identity", "parent", "birth_diameter"))
        for region, *lineage in zip(_regions_at(regions, stored["first_cell"]), *columns, strict=True):
            if region >= 0:
                self.droplets.setdefault(region, Lineage(*lineage))
        if "speck_parent" in stored:
            specks = _regions_at(regions, stored["speck_first_cell"])
            self._specks = dict(zip(specks, stored["speck_parent"].tolist(), strict=True))
        if "events" in stored:
            self.events = unpack(stored["events"])
            self._leaving = {int(identity): diameter for identity, diameter in stored["leaving"].tolist()}
            places = _places(self.droplets, {})
            for identity, *member in stored["touching"].tolist():
                self._groups.setdefault(places[int(identity)], []).append(Member.unpack(member))

    def _hand_on(self, earlier: Earlier, sizes: RegionSizes, pieces: Pieces, now: Moment) -> None:
        """Each earlier droplet goes to the first of its `pieces`, unless it parts into those that touched."""
        groups, self._groups, self.droplets = earlier.groups, {}, {}
        whole: dict[int, list[int]] = {}
        parted: dict[int, list[Member]] = {}
        for before, lineage in sorted(earlier.droplets.items()):
            if before not in pieces:
                self.events += contacts.merge(groups.get(before, []), self.box.grid)[1]
            elif before in groups and len(pieces[before]) > 1:
                members = contacts.members_of(lineage, groups[before], earlier.sizes, before)
                parts, mergers = contacts.part(members, sizes, pieces[before])
                self.events += mergers
                for region, held in parts.items():
                    parted.setdefault(region, []).extend(held)
            else:
                whole.setdefault(next(iter(pieces[before])), []).append(before)
        for region in sorted(whole.keys() | parted.keys()):
            arrived, members = whole.get(region, []), parted.get(region, [])
            if len(arrived) == 1 and not members:
                self.droplets[region], group = earlier.droplets[arrived[0]], groups.get(arrived[0], [])
            else:
                for before in arrived:
                    lineage = earlier.droplets[before]
                    members += contacts.members_of(lineage, groups.get(before), earlier.sizes, before)
                group = contacts.form_group(members, sizes, region, now)
                self.droplets[region] = group[0].lineage
            if len(group) > 1:
                self._groups[region] = group

    def _merge(self, region: int, now: Moment | None) -> None:
        group, mergers = contacts.merge(self._groups.pop(region), self.box.grid, now)
        self.events += mergers
        if len(group) > 1:
            self._groups[region] = group

    def _name_newborn(
        self, earlier: Earlier, sizes: RegionSizes, fraction: Array, parents: dict[int, int], now: Moment
    ) -> None:
        # Crumbs of a few cells flicker about the threshold, and must not be born again each time.
        smallest, regions = 2 ** len(self.box.grid.axes) if self._issued else 0, sizes.regions
        newborn = [
            region
            for region, cells in enumerate(regions.cell_counts.tolist())
            if region not in self.droplets and cells > smallest
        ]
        is_first, self._issued = not self._issued, self._issued or self._taken
        if not newborn:
            return
        diameters = equivalent_diameters(regions, BodyIntegrals(regions, fraction).volume).tolist()
        for seed, region in enumerate(regions.at(self._seeds).tolist() if is_first else ()):
            if region >= 0 and region not in self.droplets:
                identity = self._numbers[seed] if self._taken else self.new_identity()
                self.droplets[region] = Lineage(identity, 0, diameters[region])
        for region in (each for each in newborn if each not in self.droplets):
            parent, diameter = parents.get(region, 0), diameters[region]
            self.droplets[region] = self._issue(earlier, parent, diameter, sizes.position(region), now)

    def _issue(
        self, earlier: Earlier, parent: int, diameter: float, position: Sequence[float], now: Moment
    ) -> Lineage:
        """A new identity, which a break-up begins if it has a parent."""
        identity = self.new_identity()
        if parent:
            assert self.sizes is not None
            before, after = (
                math.nan if (region := places.get(parent)) is None else sizes.diameters[region]
                for sizes, places in (
                    (earlier.sizes, _places(earlier.droplets, earlier.groups)),
                    (self.sizes, _places(self.droplets, self._groups)),
                )
            )
            if parent in self._leaving:
                # The fragment will have an end of its own.
                power = len(self.box.grid.axes)
                self._leaving[parent] = max(self._leaving[parent] ** power - diameter**power, 0) ** (
                    1 / power
                )
            x, y, z = position
            born = identity, diameter, x, y, z, 0, parent, float(before), float(after)
            self.events.append(Event(now.step, now.time, "break-up", *born))
        return Lineage(identity, parent, diameter)

    def _hand_over(self, point: HandOver, earlier: Earlier, ended: list[int], now: Moment) -> Lineage:
        """The point is the largest of the droplets that have `ended` there. Any others merge with it."""
        sizes, spacing, place = earlier.sizes, self.box.grid.spacing, point.position[:, None]
        distances = np.linalg.norm(self.box.displacement(sizes.centres[:, ended], place), axis=0)
        there = [each for each, far in zip(ended, distances, strict=True) if far < point.diameter / spacing]
        x, y, z = (point.position * spacing).tolist()
        if not there:
            (parent,) = _nearest_sources(place, sizes.regions, earlier.sources)
            return self._issue(earlier, parent, point.diameter, (x, y, z), now)
        largest = max(there, key=lambda region: sizes.regions.cell_counts[region])
        lineage, diameters = earlier.droplets[largest], sizes.diameters.tolist()
        for region in there:
            ended.remove(region)
            if region != largest:
                merged = earlier.droplets[region].identity, diameters[region], x, y, z, 0
                host = lineage.identity, diameters[largest], point.diameter
                self.events.append(Event(now.step, now.time, "merger", *merged, *host))
        return lineage

    def _note_ends(self, earlier: Earlier, sizes: RegionSizes, ended: list[int], now: Moment) -> None:
        for before in ended:
            identity, position = earlier.droplets[before].identity, earlier.sizes.position(before)
            kind = "exit" if identity in self._leaving else "vanishing"
            diameter = self._leaving.get(identity, float(earlier.sizes.diameters[before]))
            self.events.append(Event(now.step, now.time, kind, identity, diameter, *position))
        if not self.box.grid.closed:
            self._leaving = {
                lineage.identity: self._leaving.get(lineage.identity) or float(sizes.diameters[region])
                for region, lineage in sorted(self.droplets.items())
                if sizes.at_outflow[region]
            }


def _places(droplets: Mapping[int, Lineage], groups: Mapping[int, Group]) -> dict[int, int]:
    """The region of each identity."""
    touching = {each.lineage.identity: region for region, group in groups.items() for each in group}
    return touching | {lineage.identity: region for region, lineage in droplets.items()}


def _regions_at(regions: Regions, cell_numbers: Integers) -> list[int]:
    """The nearest ones, as sharpening a smooth profile may move a region's first cell. Collective."""
    cells = np.array(np.unravel_index(cell_numbers, regions.grid.cells, order="F"))
    return list(regions.at(cells.astype(float) + 0.5).tolist())


def _nearest_sources(points: Array, regions: Regions, sources: Mapping[int, int]) -> list[int]:
    """For each point, the source of the nearest cell whose region has one, or else 0. Collective."""
    identities = np.array([sources.get(region, 0) for region in range(len(regions))], dtype=int)
    identities = identities[regions.labels]
    known = identities > 0
    (row, first, last), identities = regions.runs[:, known], identities[known]
    k, j = np.divmod(row, regions.grid.cells[1])
    middles, nearest = np.array([(first + last) / 2, j, k]) + 0.5, []
    for point in points.T:
        gaps = np.abs(regions.box.displacement(middles, point[:, None]))
        gaps[0] = np.maximum(gaps[0] - (last - first) / 2, 0)
        # Rounded, so that the lowest identity wins a tie on any number of ranks.
        squares = np.round((gaps**2).sum(axis=0), 6)
        least = squares.min(initial=np.inf)
        nearest.append((least, int(min(identities[squares == least], default=0))))
    return [min(each)[1] for each in zip(*regions.grid.communicator.allgather(nearest), strict=True)]
