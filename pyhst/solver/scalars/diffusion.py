"""Diffusion of a phase's scalars: in flux form, and implicit in small cut cells."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pyhst._core import cut_diffusion, cut_steps, diffusion
from pyhst.grid import Array
from pyhst.solver.elements import LIQUID, NO_FIELDS
from pyhst.solver.interface.band import UPPER_FACES, Band
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.scalars import repair
from pyhst.solver.scalars.layers import Layers
from pyhst.solver.scalars.phases import FAINT, HEAT, Phase
from pyhst.solver.stage import Step
from pyhst.solver.thermodynamics.laws import Law, Laws

# The faces allow for this many times the condensation that is expected.
SUCTION = 1.5
# Suction cannot outrun diffusion while it draws less than this part of what a face conducts.
SAFE_SUCTION = 0.25
# A cut cell is wholly implicit once it lacks this part of being full, and every cell of the surface a little.
SOFT, LEAST_SOFTNESS = 0.25, 1e-30


def diffuse_bulk(
    phase: Phase, laws: Laws, geometry: Geometry, dt: float, compression: float, predicted: Array = NO_FIELDS
) -> float:
    """Through the faces that are not the band's. Returns this rank's largest diffusivity.

    With `predicted` scalars, their differences drive it.
    """
    band, grid = geometry.band, geometry.band.grid
    largest: float = diffusion.diffuse(
        *(grid.block, band.spans, band.slots, geometry.fraction, laws.packed, dt / grid.spacing**2),
        *(compression, band.parts, predicted, phase.fields.whole),
    )
    return largest


class BandDiffusion:
    """One step of a phase in the band, in scratch. See fortran/scalars/cut_steps.f90.

    Arrays are [row, scalar]. Between `start` and `finish`, the interface's balance sets what the surface's
    cells have `solved`. Other stages add to `gained` and `deferred`, and `settle` writes the fields.
    """

    def __init__(self, phase: Phase, laws: Laws, layers: Layers, step: Step, condensing: Array) -> None:
        """`condensing` is the mass that is expected to condense, per face and over a cell's volume."""
        self.phase, self.laws, self.layers, self.band = phase, laws, layers, layers.band
        self.surface = layers.geometry.surface
        band, count = self.band, len(phase.scalars)
        self._factor, self._length = step.dt / band.grid.spacing**2, max(step.diffusion, 1.0)
        gathered = band.gather(phase.fields)
        self.mass, self.before = gathered[:, -1], gathered[:, :-1]
        # Row 0 has the initial state, so that its laws are finite.
        self.before[0] = [scalar.initial for scalar in phase.scalars]
        # The values whose differences drive the fluxes.
        self.driving = self.before
        # The content of a unit mass per unit of each scalar, and d(heat capacity)/d(scalar).
        self.specific, self.excess, self._coefficients = (band.empty(columns=count) for _ in range(3))
        self.specific[:, HEAT + 1 :] = 1.0
        laws.evaluate(Law.HEAT_CAPACITY, self.before, self.specific[:, HEAT])
        laws.excesses(self.before, self.excess)
        laws.conductivities(self.before, self._factor, self._coefficients)
        self.softness, share = band.zeros(), (1 - phase.sense) / 2 + phase.sense * self.surface.fractions
        self.softness[self.rows] = np.clip((1 - share) / SOFT, LEAST_SOFTNESS, 1)
        band.share(self.softness)

        self.conductances, self._suction = band.empty(UPPER_FACES, columns=count), band.zeros()
        self.diagonal, self.solved, self.deferred = (band.empty(columns=count) for _ in range(3))
        # What the bulk's faces alone make of the cells, and the `Laws.enthalpies` of what is solved.
        self._after, self.enthalpies = (band.empty(columns=count) for _ in range(2))
        self.solved[0], self.gained = self.before[0], band.zeros()
        self.allow_for(condensing)

    @property
    def rows(self) -> np.ndarray:
        return self.surface.rows

    def allow_for(self, condensing: Array) -> None:
        """Find conductances that keep the cells bounded while this mass condenses."""
        np.maximum(self._suction, SUCTION * condensing, out=self._suction)
        faces = self.band.neighbours, self.surface.apertures, self.surface.planes, self.phase.sense
        cells = self.layers.profiles[self.phase], self.before, self._coefficients, self.mass, self.specific
        cut_diffusion.find_conductances(*faces, *cells, self._suction, self._length, self.conductances)
        if self.phase.sense == LIQUID and self.laws.constants.components > 1:
            # The carrier is what the others leave, so it stays within bounds only if all diffuse alike.
            shared = self.conductances[..., self.laws.component_columns]
            shared[...] = shared.mean(axis=-1, keepdims=True)

    def is_overdrawn(self, condensing: Array) -> bool:
        """Whether this suction in the surface's cells may outrun diffusion, beyond what the faces allow."""
        rows, solved = self.rows[condensing > 0], self.laws.solved_scalars
        diffusing = (self._coefficients[rows] / self.specific[rows])[:, solved].min(axis=1)
        return bool(
            (condensing[condensing > 0] > np.maximum(self._suction[rows], SAFE_SUCTION * diffusing)).any()
        )

    def depths(self, column: int) -> Array:
        """How far a scalar's mean in each of the surface's cells lies from the interface."""
        depths, layer = np.empty(len(self.rows)), self.layers.profiles[self.phase][..., column]
        cut_diffusion.find_depths(self.rows, self.surface.planes, self.phase.sense, layer, depths)
        return depths

    def drive_by(self, values: Array) -> None:
        self.driving = values

    def start(self) -> None:
        """What the cells would come to without the interface. The bulk's faces must have had their step."""
        band = self.band
        cut_steps.start_cells(
            *(*self._faces, self.specific, self.excess, self.before, self.driving),
            *(band.gather(self.phase.values, self._after), self.diagonal, self.solved),
        )
        self._unforced, self.diagonals = (
            band.take(self.rows, self.solved),
            band.take(self.rows, self.diagonal),
        )
        self._counted = np.zeros(self._unforced.shape, order="F")

    def unforced(self, count_changes: bool) -> Array:
        """Of the surface's cells. With `count_changes`, they count on what their neighbours have `solved`."""
        if count_changes:
            self.band.share(self.solved)
            cut_steps.sum_changes(self.rows, *self._faces, self.driving, self.solved, self._counted)
        return np.asarray(self._unforced + self._counted / self.diagonals)

    def take_solved(self, values: Array) -> None:
        """Of the surface's cells."""
        self.band.put(self.rows, values, self.solved)

    def finish(self, gained: Array, enthalpy: Array) -> None:
        """Once the surface's cells are solved for the last time, and have `gained` this mass.

        It brings this `enthalpy`, beyond the heat that the cells were solved with.
        """
        self.gained[self.rows] = gained
        self.band.share(self.solved)
        cut_steps.finish_cells(*self._faces, self.driving, self.diagonal, self.solved, self.deferred)
        self.band.share(self.solved)
        self.laws.enthalpies(self.solved, self.enthalpies)
        deferred = self.band.take(self.rows, self.deferred) - self._counted
        deferred[:, HEAT] += enthalpy - gained * self.enthalpies[:, HEAT].take(self.rows)
        self.band.put(self.rows, deferred, self.deferred)
        with self.band.workspace.lend():
            first = self.band.empty(columns=len(self.phase.scalars))
            self.laws.enthalpies(self.before, first)
            states = self.before, self._after, self.driving, self.solved
            cut_steps.defer_enthalpy(
                self.mass, self.specific, self.excess, *states, first, self.enthalpies, self.deferred
            )

    def settle(self) -> None:
        """Write the fields, and `repair` them. Collective."""
        unheld, excursion = self._write(self.gained, self.deferred, self.diagonal)
        if unheld > repair.LEAST_UNHELD * self.laws.typical_density:
            excursion = self._add(partial(repair.spread_unheld, deferred=self.deferred))
        earlier = None
        for _ in range(repair.MOST_PASSES):
            # One that a pass has not changed is a fault, or has no neighbours.
            if excursion <= repair.TOLERANCE or excursion == earlier:
                break
            repay = partial(repair.repay_debts, state=self.solved, enthalpies=self.enthalpies)
            earlier, excursion = excursion, self._add(repay)

    def _add(self, find_gains: Callable[[Band, Laws, Array], Array]) -> float:
        """Add contents that depend on the settled masses. Returns the excursion that is left."""
        band = self.band
        with band.workspace.lend():
            band.share(self.solved)
            self.laws.enthalpies(self.solved, self.enthalpies)
            gains = find_gains(band, self.laws, np.maximum(band.gather([self.phase.mass])[:, 0], 0))
            return self._write(band.zeros(), gains, band.zeros(columns=gains.shape[1]))[1]

    def _write(self, gained: Array, deferred: Array, diagonal: Array) -> list[float]:
        """Returns the kernel's faults, of all ranks."""
        laws, states = self.laws, (deferred, self.solved, self.phase.fields.whole)
        faults = cut_steps.settle_cells(
            *(self.band.cells, laws.packed, gained, diagonal, self.specific, self.enthalpies[:, HEAT]),
            *(FAINT * laws.typical_density, *states),
        )
        return list(self.band.grid.communicator.max(faults) if laws.constants.components else faults)

    @property
    def _faces(self) -> tuple[np.ndarray, ...]:
        return self.band.neighbours, self.conductances, self.mass, self.softness
