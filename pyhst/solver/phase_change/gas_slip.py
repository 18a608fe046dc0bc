"""The gas's own velocity on the faces of the interface. See fortran/phase_change/gas_slip.f90."""

import numpy as np

from pyhst._core import gas_slip
from pyhst.grid import Array
from pyhst.grid.stack import Stack
from pyhst.solver.material import Material

# A loop spans up to this many cells along an axis.
PASSES = 3


def find_slips(velocity: Stack, material: Material, shear: float, dt: float) -> Array:
    """The volumes that the slip and its return take through the upper faces in a step, as [axis, row]."""
    geometry = material.two_phases
    band, grid = geometry.band, geometry.band.grid
    faces, volumes = (band.neighbours, band.split), band.empty(3)
    with band.workspace.lend():
        levels, sliding, potential = (band.empty(3) for _ in range(3))
        gas_slip.find_slips(
            *(grid.block, band.cells, geometry.surface.apertures, geometry.fields.whole, material.fields),
            *(np.array([material.liquid_density, material.liquid_viscosity]), velocity.whole),
            *(shear * grid.spacing, dt / grid.spacing, levels, sliding),
        )
        band.share(levels.T)
        band.share(sliding.T)
        sums, wider = band.empty(2, 3), band.empty(2, 3)
        gas_slip.start_loops(sliding, sums)
        for _ in range(PASSES - 1):
            gas_slip.widen_loops(*faces, levels, sliding, sums, wider)
            band.share(wider.T)
            sums, wider = wider, sums
        gas_slip.find_potential(*faces, levels, sums, potential)
        band.share(potential.T)
        gas_slip.take_curl(*faces, potential, volumes)
    band.share(volumes.T)
    return volumes
