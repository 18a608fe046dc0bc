"""The gas's own velocity on the faces of the interface. See fortran/flow/gas_slip.f90."""

from typing import NamedTuple

import numpy as np

from pyhst._core import gas_slip
from pyhst.grid import Array
from pyhst.grid.stack import Stack
from pyhst.solver.interface.band import Band
from pyhst.solver.material import Material

# A loop spans up to this many cells along an axis.
PASSES = 3


class Slip(NamedTuple):
    """For the upper faces of the band's cells, as [axis, row], in scratch."""

    band: Band
    # The faces' distances, and the volumes by which their gas outruns the sweeps in the step.
    levels: Array
    sliding: Array
    # The velocity of the light part of their momentum, less that of the dense part.
    differences: Array

    def close_loops(self) -> Array:
        """The volumes that the slip and its return take through the faces, in scratch."""
        band, levels, sliding, _ = self
        faces, volumes = (band.neighbours, band.split), band.empty(3)
        band.share(levels.T)
        band.share(sliding.T)
        with band.workspace.lend():
            sums, wider, potential = band.empty(2, 3), band.empty(2, 3), band.empty(3)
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


def find_slip(velocity: Stack, material: Material, shear: float, dt: float) -> Slip:
    geometry = material.two_phases
    band, grid = geometry.band, geometry.band.grid
    slip = Slip(band, band.empty(3), band.empty(3), band.empty(3))
    gas_slip.find_slips(
        *(grid.block, band.cells, geometry.surface.apertures, geometry.fields.whole, material.fields),
        *(np.array([material.liquid_density, material.liquid_viscosity]), velocity.whole),
        *(shear * grid.spacing, dt / grid.spacing, *slip[1:]),
    )
    return slip
