"""Random centres for droplets that must keep their distance."""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhst.case.tables import Domain

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

TRIES = 2000  # for each droplet that is added
BATCH = 512  # of those tries
# Overlapping droplets are drawn again as long as that leaves at most this share of the overlaps.
WORTH_REDRAWING = 0.9
# Pairs are pushed this much beyond their least distance, so that the pushing ends.
OVERSHOOT = 0.02
# It has stalled when this many pushes have not lowered the overlap by a tenth.
PATIENCE = 60
# A few droplets may lock in a small box, and then start again. This limits the droplets of all starts.
MOST_STARTS, MOST_RESTARTED = 50, 2000


def separations(domain: Domain, centres: Array, centre: Any, sliding: bool) -> Array:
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


class Space:
    """The box along its axes, in which points are [point, axis]. With `sliding`, z counts as closed."""

    def __init__(self, domain: Domain, sliding: bool = False) -> None:
        self.axes = list(domain.axes)
        self.size = np.array(domain.size)[self.axes]
        self.periodic = np.array([domain.sides[axis][0] == "periodic" for axis in self.axes])
        self.periodic[-1] &= not sliding

    def tree(self, points: Array) -> Any:
        from scipy.spatial import cKDTree

        # No image is the nearest one along a closed axis of this period.
        periods = np.where(self.periodic, 1, 3) * self.size
        wrapped = points % periods
        return cKDTree(np.where(wrapped < periods, wrapped, 0.0), boxsize=periods, balanced_tree=False)

    def overlaps(self, points: Array, radii: Array) -> tuple[Indices, Indices, Array]:
        """The pairs of balls that overlap, sorted and the lower index first, and the vectors between them."""
        # Each octave of sizes looks only as far as it must.
        spacing = (self.size.prod() / len(points)) ** (1 / len(self.axes))
        octaves = np.ceil(np.log2(np.maximum(radii / spacing, 0.25)))
        found = []
        for octave in np.unique(octaves):
            own, smaller = np.flatnonzero(octaves == octave), np.flatnonzero(octaves < octave)
            tree, reach = self.tree(points[own]), radii[own].max()
            found.append(own[tree.query_pairs(2 * reach, output_type="ndarray")])
            if len(smaller):
                near = tree.sparse_distance_matrix(
                    self.tree(points[smaller]), reach + radii[smaller].max(), output_type="ndarray"
                )
                found.append(np.column_stack([own[near["i"]], smaller[near["j"]]]))
        first, second = np.sort(np.concatenate(found), axis=1).T
        apart = points[second] - points[first]
        apart -= self.periodic * self.size * np.round(apart / self.size)
        kept = np.flatnonzero(np.linalg.norm(apart, axis=1) < radii[first] + radii[second])
        kept = kept[np.lexsort((second[kept], first[kept]))]
        return first[kept], second[kept], apart[kept]

    def confine(self, points: Array, radii: Array) -> Array:
        within = np.clip(points, radii[:, None], self.size - radii[:, None])
        return np.where(self.periodic, points % self.size, within)

    def draw(self, radii: Array, generator: np.random.Generator) -> Array:
        margins = ~self.periodic * radii[:, None]
        return np.asarray(margins + generator.random(margins.shape) * (self.size - 2 * margins))


def add_in_turn(domain: Domain, count: int, reach: float, seed: int, sliding: bool) -> Array | None:
    """Random sequential addition of equal balls of the diameter `reach`. None if one finds no place."""
    centres, placed, last = np.zeros((count, 3)), 0, -1
    for number, centre in _candidates(domain, reach, seed, centres):
        if number - last > TRIES:
            break
        if centre is not None and np.all(separations(domain, centres[:placed], centre, sliding) >= reach):
            centres[placed], placed, last = centre, placed + 1, number
            if placed == count:
                return centres
    return None


def _candidates(
    domain: Domain, reach: float, seed: int, centres: Array
) -> Iterator[tuple[int, Array | None]]:
    """Numbered and without end. None stands for one that plainly overlaps the `centres` so far."""
    space, generator = (
        Space(domain),
        random.Random(seed),
    )  # its sequence is the same in every version of Python
    margins = [0.0 if pair[0] == "periodic" else reach / 2 for pair in domain.sides]
    ranges, start = [(margins[axis], domain.size[axis] - margins[axis]) for axis in domain.axes], 0
    while True:
        batch, free = np.zeros((BATCH, 3)), np.ones(BATCH, dtype=bool)
        batch[:, space.axes] = [[generator.uniform(*ends) for ends in ranges] for _ in range(BATCH)]
        if start:
            tree = space.tree(centres[centres.any(axis=1)][:, space.axes])
            free = tree.query(batch[:, space.axes])[0] > reach * (1 - 1e-9)
        yield from enumerate(
            (centre if fits else None for centre, fits in zip(batch, free, strict=True)), start
        )
        start += BATCH


def scatter(space: Space, radii: Array, generator: np.random.Generator) -> Array | None:
    """Centres for balls in falling order of size. None if they jam.

    Of two that overlap the smaller is drawn again, and when that stalls, overlaps are pushed apart.
    """
    for _ in range(min(MOST_STARTS, 1 + MOST_RESTARTED // len(radii))):
        points, earlier = space.draw(radii, generator), np.inf
        while 0 < len(again := np.unique(space.overlaps(points, radii)[1])) <= WORTH_REDRAWING * earlier:
            points[again], earlier = space.draw(radii[again], generator), len(again)
        if (pushed := _push_apart(space, points, radii)) is not None:
            centres = np.zeros((len(radii), 3))
            centres[:, space.axes] = pushed
            return centres
    return None


def _push_apart(space: Space, points: Array, radii: Array) -> Array | None:
    """The smaller ball of a pair gives way more. Half of each move is repeated, which loosens knots."""
    least, waited, moves = np.inf, 0, np.zeros_like(points)
    while waited < PATIENCE:
        first, second, apart = space.overlaps(points, radii)
        if not len(first):
            return points
        distances, reaches = np.linalg.norm(apart, axis=1), radii[first] + radii[second]
        overlap = float(np.sum(1 - distances / reaches))
        least, waited = (overlap, 0) if overlap < 0.9 * least else (least, waited + 1)
        pushes = apart * ((1 + OVERSHOOT) * reaches / np.maximum(distances, 1e-12 * reaches) - 1)[:, None]
        shares = (radii[second] ** 2 / (radii[first] ** 2 + radii[second] ** 2))[:, None]
        moves /= 2
        np.add.at(moves, first, -shares * pushes)
        np.add.at(moves, second, (1 - shares) * pushes)
        points = space.confine(points + moves, radii)
    return None
