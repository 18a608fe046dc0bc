"""How the box is cut into x-pencils."""

import math
from collections.abc import Sequence

from pyhst.errors import InputError

# A block supplies its neighbour's three ghost layers.
THINNEST_BLOCK = 3
# The kernels number a block's cells, ghost layers included, with 32-bit integers.
LARGEST_BLOCK = 2**31 - 1
# Far beyond any machine; it bounds the search for a number of ranks.
MOST_RANKS_IN_Y = 100_000


def split_evenly(count: int, parts: int) -> list[int]:
    """The `parts + 1` boundaries of blocks whose sizes differ by one at most."""
    return [count * part // parts for part in range(parts + 1)]


def choose_layout(cells: Sequence[int], ranks: int, layout: Sequence[int] | None = None) -> tuple[int, int]:
    """The ranks in y and z: `layout` if it is given and works, or else the cheapest that works."""
    layouts = _layouts(cells, ranks)
    if not layouts:
        most = _most_ranks(cells[1]) * _most_ranks(cells[2])
        fewer = (count for count in range(min(ranks, most), 0, -1) if _layouts(cells, count))
        working = sorted(count for count, _ in zip(fewer, range(4), strict=False))
        raise InputError(
            f"domain.cells: {list(cells)} cannot be split over {ranks} ranks, as each needs "
            f"{THINNEST_BLOCK} cells in y and z. Rank counts that work: {', '.join(map(str, working))}."
        )
    if layout is None:
        return min(layouts, key=lambda each: (not block_fits(cells, each), _communication(cells, each)))
    if (layout[0], layout[1]) not in layouts:
        needed = math.prod(layout)
        advice = f" This one needs -n {needed}." if tuple(layout) in _layouts(cells, needed) else ""
        raise InputError(
            f"parallel.layout: {list(layout)} does not split {list(cells)} cells over {ranks} ranks. "
            f"Layouts that work: {', '.join(str(list(candidate)) for candidate in layouts)}.{advice}"
        )
    return layout[0], layout[1]


def largest_block(cells: Sequence[int], layout: Sequence[int]) -> list[int]:
    return [-(-count // parts) for count, parts in zip(cells, (1, *layout), strict=True)]


def block_fits(cells: Sequence[int], layout: Sequence[int]) -> bool:
    return math.prod(count + 2 * THINNEST_BLOCK for count in largest_block(cells, layout)) <= LARGEST_BLOCK


def smallest_layout(cells: Sequence[int]) -> tuple[int, int] | None:
    """The layout of the fewest ranks whose blocks fit, if there is any."""
    layouts, ghosts = [], 2 * THINNEST_BLOCK
    for in_y in range(1, min(_most_ranks_in_y(cells), MOST_RANKS_IN_Y) + 1):
        nx, ny, nz = largest_block(cells, (in_y, 1))
        planes = LARGEST_BLOCK // ((nx + ghosts) * (ny + ghosts)) - ghosts
        if planes > 0 and (in_z := -(-nz // planes)) <= _most_ranks(nz):
            layouts.append((in_y, in_z))
    return min(layouts, key=math.prod, default=None)


def _most_ranks_in_y(cells: Sequence[int]) -> int:
    return min(_most_ranks(cells[1]), max(1, cells[0] // 2))


def _most_ranks(count: int) -> int:
    return max(1, count // THINNEST_BLOCK)


def _layouts(cells: Sequence[int], ranks: int) -> list[tuple[int, int]]:
    return [
        (in_y, ranks // in_y)
        for in_y in range(1, min(ranks, _most_ranks_in_y(cells)) + 1)
        if ranks % in_y == 0 and ranks // in_y <= _most_ranks(cells[2])
    ]


def _communication(cells: Sequence[int], layout: tuple[int, int]) -> float:
    """Fields sent in a step: about 20 ghost layers across each cut, and four transposes if y is cut."""
    in_y, in_z = layout
    return 20 * (in_y / cells[1] * (in_y > 1) + in_z / cells[2] * (in_z > 1)) + 2 * (in_y > 1)
