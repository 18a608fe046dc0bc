"""A point that hits resolved liquid becomes part of it."""

import numpy as np
from numpy.typing import NDArray

from pyhst.grid import GHOSTS, Array, Grid
from pyhst.grid.box import interpolate
from pyhst.solver.elements import pick, put
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.points.cloud import Cloud
from pyhst.solver.points.contents import add_contents, liquid_states, specific_contents
from pyhst.solver.points.neighbourhood import Neighbourhood, Push, cells_near
from pyhst.solver.scalars.components import Components

# The distance from the interface is good to this many cells, so a larger point joins when it is so near.
FARTHEST, HALF_DIAGONAL = 2.0, 0.87
# A point raises the surface within this many cells and so many of its diameters, by this many cells at most.
LEAST_RADIUS, RADIUS, HIGHEST = 1.5, 1.5, 4.0
# The gas of cells this far from the interface stays, so that the new surface lies within the band.
DEEPEST = 2.0
# A point that lies deep in the liquid, or is too large for the surface nearby, doubles its radius so often.
WIDENINGS = 3
BISECTIONS = 30


def touching(cloud: Cloud, geometry: Geometry, grid: Grid) -> NDArray[np.bool_]:
    """Which points reach the interface. They must lie in this rank's block."""
    indices = cloud.position.T / grid.spacing + (GHOSTS - 0.5 - np.array(grid.start)[:, None])
    nearest = (grid.strides @ np.rint(indices).astype(np.intp) + 1).astype(np.int32)
    is_touching = pick(geometry.distance, nearest) > -FARTHEST - HALF_DIAGONAL
    distance = interpolate([geometry.distance], indices[:, is_touching])[0]
    is_touching[is_touching] = -distance < np.minimum(
        cloud.diameter[is_touching] / (2 * grid.spacing), FARTHEST
    )
    return np.asarray(is_touching)


def join(point: Cloud, near: Neighbourhood, components: Components) -> bool:
    """Raise a smooth bump on the surface that holds the one `point`, if a body lies there. Collective."""
    fluid, grid, laws = near.fluid, near.box.grid, near.fluid.laws[1]
    state = liquid_states(components, point.masses, point.temperature)
    mass, centre = point.mass[0] / grid.cell_volume, point.position[0] / grid.spacing
    diameter, volume = point.diameter[0] / grid.spacing, mass / laws.density(state)[0]
    for widening in range(WIDENINGS + 1):
        radius = (LEAST_RADIUS + RADIUS * diameter) * 2**widening
        cells, weights = cells_near(near.box, centre, radius)
        fraction, distance = (pick(field, cells) for field in fluid.geometry.fields)
        parts = grid.communicator.allgather(np.array([fraction, distance, weights]))
        everywhere = np.hstack(parts)
        if not (everywhere[0] > 0.5).any():
            return False
        if (height := _height(everywhere, volume)) is not None:
            break
    else:
        return False
    added = _raised(np.array([fraction, distance, weights]), height)
    added *= volume / _raised(everywhere, height).sum()
    cells, fraction, added = cells[added > 0], fraction[added > 0], added[added > 0]
    around = near.gas_around(centre, max(diameter, radius / 2))
    around = around[~np.isin(around, cells)]
    if not near.has_gas_for(around, volume):
        return False
    gained = near.expel_gas(around, cells, added / (1 - fraction)) + near.momentum(
        cells, added * (mass / volume)
    )
    add_contents(fluid.liquid, laws, cells, added[:, None] * (mass / volume) * specific_contents(laws, state))
    put(fluid.geometry.fraction, cells, fraction + added)
    impulse = mass * point.velocity[0] - grid.communicator.sum(gained)
    near.pushes.append(Push(centre, radius, impulse * ~point.mirrored[0]))
    return True


def _raised(cells: Array, height: float) -> Array:
    """The liquid that the `cells` gain as the surface moves out by this `height` times their weights."""
    fraction, distance, weights = cells
    # An empty cell first waits for the surface to come half a cell from its centre.
    gap = np.where(fraction > 0.01, 0.0, np.maximum(-0.5 - distance, 0.01))
    return np.asarray(np.clip(height * weights - gap, 0, 1 - fraction) * (distance > -DEEPEST))


def _height(cells: Array, volume: float) -> float | None:
    """The least that holds the `volume`, if any does."""
    lower, upper = 0.0, HIGHEST
    if _raised(cells, upper).sum() < volume:
        return None
    for _ in range(BISECTIONS):
        middle = (lower + upper) / 2
        lower, upper = (middle, upper) if _raised(cells, middle).sum() < volume else (lower, middle)
    return upper
