"""The budget of kinetic and surface energy, integrated over a run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pyhst.diagnostics.reference_state import ReferenceState
from pyhst.diagnostics.turbulence import EnergyBudget, measure_budget
from pyhst.grid import GHOSTS, Array, Grid
from pyhst.grid.sides import open_sides, plane
from pyhst.solver.elements import flat, pick
from pyhst.solver.stage import Step

if TYPE_CHECKING:
    from pyhst.solver import Solver

# The powers are sampled this many steps apart, and at each of as many steps after a start. The number is
# odd, so that steps with either order of the sweeps are seen.
STEPS_BETWEEN_SAMPLES = 9
# With heat or vapour the steps grow for this many. Meanwhile the gas's first expansion loses a fifth of its
# energy in each, which the pressure and the velocity at a step's end cannot account for.
THERMAL_START = 40
# The surface energy counts as a term by this part of it, about what droplets can release by merging. A film
# that tears gains up to a hundredth of it, which a smaller scale would report as energy from nowhere.
SURFACE_SHARE = 0.25
# The surface counts less and less within this many cells of an outflow side, so that it leaves smoothly.
LEAVING_LAYERS = 6
# The scale is at least the energy of all the gas moving by this many cells a step. The budget of a fluid at
# rest holds only round-off, which must not be divided by round-off.
LEAST_COURANT = 1e-6
# A sample holds the time, the kinetic and the surface energy, and then the powers that feed them.
POWERS = ("production", "forcing", "dissipation", "expansion", "phase change", "open sides")
TIME, ENERGIES, FEEDS = 0, slice(1, 3), slice(3, None)
EXPANSION = FEEDS.start + POWERS.index("expansion")


class EnergyAccount:
    """Sums the changes of the two energies, and the work of the powers by the trapezoidal rule. Collective.

    A release of droplets or a field that the user sets is no error, so the account skips the step after it.
    With heat or vapour it skips the short steps in which the phases meet.
    """

    def __init__(self, solver: Solver, reference: ReferenceState) -> None:
        self.solver, self.reference = solver, reference
        self._sample, self._totals = np.zeros((2, 3 + len(POWERS)))
        # The step at which the unbroken stretch of the last sample began, and the largest energy so far.
        self._stretch, self._largest = -1, 0.0
        # The pressure's power in the band, and its work there since the sample.
        # Trapped gas makes it jump, so every step counts. The work of point droplets is booked with it.
        self._band_power = self._band_work = 0.0

    @property
    def booked_error(self) -> float:
        return _relative_error(self._totals, max(self._largest, self._least_energy))

    def after_step(self) -> None:
        length, first = self.solver.state.history_length, self._first_step
        state, before, self._band_power = self.solver.state, self._band_power, _band_power(self.solver)
        self._band_work += (before + self._band_power) / 2 * state.dt / state.liquid_speedup
        if self.solver.droplets and self.solver.droplets.points:
            self._band_work += self.solver.droplets.points.energy
        if length >= first and (
            length < first + STEPS_BETWEEN_SAMPLES - 1
            or length % STEPS_BETWEEN_SAMPLES == 0
            or not self._goes_on
        ):
            sample = self._take_sample()
            if self._goes_on:
                self._totals = self._totals_at(sample)
            self._largest = max(self._largest, _size(sample))
            self._sample, self._stretch, self._band_work = sample, state.step - length, 0.0

    def error(self, budget: EnergyBudget) -> float:
        """Now. It is positive if energy has appeared, and NaN if `after_step` has never seen the run."""
        if not self._goes_on:
            unseen = self._stretch < 0 and self.solver.state.history_length >= max(
                self._first_step, STEPS_BETWEEN_SAMPLES
            )
            return math.nan if unseen else self.booked_error
        sample = self._take_sample(budget if self.solver.state.liquid_speedup == 1 else None)
        return _relative_error(self._totals_at(sample), max(self._largest, _size(sample), self._least_energy))

    def stored(self) -> Array:
        numbers = [self._stretch, self._largest, self._band_power, self._band_work]
        return np.concatenate([self._sample, self._totals, numbers])

    def restore(self, stored: Array) -> None:
        self._sample, self._totals, numbers = np.split(stored.copy(), len(self._sample) * np.array([1, 2]))
        self._stretch, self._largest = int(numbers[0]), float(numbers[1])
        # Earlier releases sampled the band with the rest.
        self._band_power, self._band_work = numbers[2:].tolist() or (0.0, 0.0)

    @property
    def _least_energy(self) -> float:
        state, mass = self.solver.state, self.reference.density * self.solver.case.domain.volume
        dt = max(state.longest_dt, state.dt)
        return mass / 2 * (LEAST_COURANT * self.solver.grid.spacing / dt) ** 2 if dt else 0.0

    @property
    def _first_step(self) -> int:
        droplets = self.solver.droplets
        return (
            THERMAL_START
            if droplets and droplets.thermodynamics.thermal and self.solver.state.released
            else 1
        )

    @property
    def _goes_on(self) -> bool:
        state = self.solver.state
        return self._stretch == state.step - state.history_length and not state.velocity_is_new

    def _take_sample(self, budget: EnergyBudget | None = None) -> Array:
        budget = budget or measure_budget(self.solver, self.reference, as_solved=True)
        sample = take_sample(self.solver, budget, self.reference.viscosity)
        sample[EXPANSION] -= self._band_power
        return sample

    def _totals_at(self, sample: Array) -> Array:
        change = sample - self._sample
        gas_time = change[TIME] / self.solver.state.liquid_speedup
        change[FEEDS] = gas_time * (sample[FEEDS] + self._sample[FEEDS]) / 2
        change[EXPANSION] += self._band_work
        return self._totals + change


def _band_power(solver: Solver) -> float:
    """p div(u) over the cells near the interface, with p counted from its mean there."""
    if solver.droplets is None or not solver.state.released:
        return 0.0
    cells, expansion = solver.droplets.geometry.band.cells, solver.droplets.thermodynamics.expansion
    pressure, expansion = pick(solver.state.pressure, cells), pick(expansion, cells)
    sums = np.array([np.einsum("n,n", pressure, expansion), pressure.sum(), expansion.sum(), len(cells)])
    power, level, growth, count = solver.grid.communicator.sum(sums).tolist()
    return float(solver.grid.cell_volume * (power - level * growth / max(count, 1)))


def _size(sample: Array) -> float:
    return float(max(sample[ENERGIES] * (1, SURFACE_SHARE)))


def _relative_error(totals: Array, largest: float) -> float:
    largest = max(largest, np.abs(totals[1:]).max())
    return float((totals[ENERGIES].sum() - totals[FEEDS].sum()) / largest) if largest else 0.0


def take_sample(solver: Solver, budget: EnergyBudget, viscosity: float) -> Array:
    """The time, the two energies and the POWERS, for the whole box."""
    grid, state = solver.grid, solver.state
    surface, stretching, phase_change, leaving = _surface_terms(solver)
    if solver.droplets and solver.droplets.tension.law and state.released:
        # A tension that varies has no energy of area alone. Its work counts, and its first energy as a scale.
        surface, stretching, phase_change, leaving = *_varying_surface_terms(solver), 0.0, 0.0
    buoyancy = sum(
        weight / grid.spacing * grid.cell_volume * _sum_over_faces(grid, state.velocity[axis], axis)
        for axis, weight in enumerate(solver.projection.hydrostatic)
        if weight
    )
    local = np.array(
        [surface, stretching, phase_change, leaving + _outflow_of_energy(solver, viscosity), buoyancy]
    )
    surface, stretching, phase_change, leaving, buoyancy = grid.communicator.sum(local).tolist()
    powers = {
        "production": budget.mass * (budget.production + budget.viscous_production) + stretching,
        "forcing": budget.mass * budget.forcing_power
        - buoyancy
        + (solver.holding.power if solver.holding else 0.0),
        "dissipation": -budget.mass
        * (budget.dissipation + budget.numerical_dissipation + budget.slip_dissipation),
        "expansion": budget.mass * budget.pressure_power,
        "phase change": phase_change,
        "open sides": -leaving - _vented_power(solver, budget),
    }
    return np.array([state.time, budget.mass * budget.kinetic_energy, surface, *map(powers.get, POWERS)])


def _vented_power(solver: Solver, budget: EnergyBudget) -> float:
    """The gas that a constant pressure removes takes its kinetic energy along."""
    removed = solver.droplets.thermodynamics.removed if solver.droplets else None
    if removed is None:
        return 0.0
    return removed.removal_rate * budget.gas_mass * budget.gas_kinetic_energy


def _sum_over_faces(grid: Grid, component: Array, axis: int) -> float:
    """In this rank's block, with half of each face on a side of the box."""
    faces = component[tuple(slice(GHOSTS - (along == axis), -GHOSTS) for along in range(3))]
    return float(faces.sum(axis=tuple({0, 1, 2} - {axis})) @ grid.face_shares(axis))


def _surface_terms(solver: Solver) -> tuple[float, float, float, float]:
    """This rank's surface energy, what the mean shear and phase change add, and what leaves."""
    grid, droplets, liquid = solver.grid, solver.droplets, solver.case.liquid
    if droplets is None or liquid is None or not solver.state.released:
        return 0.0, 0.0, 0.0, 0.0
    fields, geometry = solver.state.droplets, droplets.geometry
    assert fields is not None
    cells, areas = geometry.band.cells - 1, np.zeros(len(geometry.band.cells))
    areas[geometry.surface.rows - 1] = geometry.areas()
    steps = grid.strides
    distance, curvature, mass_flux, expansion = map(
        flat, (fields.distance, fields.curvature, fields.mass_flux, fields.expansion)
    )
    velocity = np.array(
        [
            (flat(u)[cells] + flat(u)[cells - step]) / 2
            for u, step in zip(solver.state.velocity, steps, strict=True)
        ]
    )
    rise = distance[cells + steps[:, None]] - distance[cells - steps[:, None]]
    energies = liquid.surface_tension * areas
    # dA/dt = -S n_x n_z dA.
    tilts = rise[0] * rise[2] / ((rise**2).sum(axis=0) + 1e-12)
    stretching = -solver.case.flow.shear * (energies * tilts).sum()

    # Mass that changes phase keeps its momentum, so only the surface's energy changes.
    phase_change = -(energies * curvature[cells] * mass_flux[cells]).sum() / droplets.material.liquid_density
    if droplets.thermodynamics.swells:
        region = geometry.band.region - 1
        local = np.array([(energies * curvature[cells]).sum(), areas.sum()])
        bending, area = grid.communicator.sum(local)
        phase_change += (
            bending / (area or 1) * grid.cell_volume * expansion[region[distance[region] > 0]].sum()
        )

    weights, fading = np.ones(len(cells)), np.zeros(len(cells))
    for axis, side in np.argwhere(np.array(grid.sides) == "outflow").tolist():
        place = cells // steps[axis] % grid.padded_shape[axis] - GHOSTS + grid.start[axis]
        depth = np.abs(place - side * (grid.cells[axis] - 1)) + 0.5
        weights *= np.minimum(depth / LEAVING_LAYERS, 1)
        fading += (depth < LEAVING_LAYERS) * (2 * side - 1) * velocity[axis] / (depth * grid.spacing)
    energies *= weights
    return float(energies.sum()), float(stretching), float(phase_change), float((energies * fading).sum())


def _varying_surface_terms(solver: Solver) -> tuple[float, float]:
    """This rank's share of the first liquid's energy as one sphere, and the power of its surface force."""
    assert solver.droplets is not None
    grid, tension, material = solver.grid, solver.droplets.tension, solver.droplets.material
    band, dimensions = material.two_phases.band, len(grid.axes)
    unit = math.pi if grid.planar else 4 * math.pi / 3
    area = dimensions * unit * (solver.state.initial_liquid_volume / unit) ** (1 - 1 / dimensions)
    with solver.workspace.lend():
        rates = [solver.workspace.zeros_near(band.spans) for _ in range(3)]
        tension.accelerate(rates, material, Step(1.0))
        power = sum(
            (pick(material.density, band.cells) + pick(material.density, band.cells + grid.strides[axis]))
            @ (pick(rates[axis], band.cells) * pick(solver.state.velocity[axis], band.cells))
            for axis in grid.axes
        )
    return tension.coefficient * area / grid.communicator.size, float(power) * grid.cell_volume / 2


def _outflow_of_energy(solver: Solver, viscosity: float) -> float:
    """(p + rho u^2/2) u.n less the viscous stress's work, over this rank's part of the open sides.

    Gas that enters through an outflow side comes with the ambient velocity, and is mixed with what is there.
    """
    grid, state, total = solver.grid, solver.state, 0.0
    for axis, side in open_sides(grid):
        face = GHOSTS - 1 + side * grid.shape[axis]
        velocity = [_at_side_faces(u, along, axis, face) for along, u in enumerate(state.velocity)]
        square = sum((u.mean(axis=0) ** 2).mean(axis=0) for u in velocity)
        released = state.droplets if state.released else None
        density = _on_side(released.density, axis, face) if released else state.gas_density
        head = _on_side(state.pressure, axis, face) + density * square / 2
        normal = state.velocity[axis][plane(axis, face)]
        total += (2 * side - 1) * float((head * normal).sum())
        if grid.sides[axis][side] == "outflow":
            # These faces obey the side's condition and not the flow's equation, which ends in the last cells.
            last, outward = plane(axis, face + 1 - side), 2 * side - 1
            rise = normal - state.velocity[axis][plane(axis, face - outward)]
            stress = 2 * (released.viscosity[last] if released else viscosity) * outward * rise / grid.spacing
            missing = state.pressure[last] - stress - density * normal * rise / 2
            total += float((missing * np.maximum(outward * normal, 0)).sum())
            # Where gas enters, the condition's work is that of the mixing.
            entering = state.gas_density * np.maximum(-outward * normal, 0)
            for along, ambient in enumerate(solver.open_sides.ambient):
                u = velocity[along].mean(axis=0)
                total += float((entering * u * (u - ambient)).sum()) / (2 if along == axis else 1) / len(u)
        total -= (
            (2 * side - 1)
            * viscosity
            / grid.spacing
            * _strain_times_velocity(grid, state.velocity, axis, side, face)
        )
    return total * grid.cell_volume / grid.spacing


def _strain_times_velocity(grid: Grid, velocity: Sequence[Array], axis: int, side: int, face: int) -> float:
    """The sum over a side's faces of u.(grad(u) + grad(u)^T) along its axis, times the spacing."""
    at = plane(axis, face)
    normal, inside = velocity[axis][at], velocity[axis][plane(axis, face + 1 - 2 * side)]
    # On an outflow side the normal stress is part of the pressure's condition.
    total = 2 * (2 * side - 1) * normal * (normal - inside) * (grid.sides[axis][side] == "inflow")
    for along in set(grid.axes) - {axis}:
        below, above = _at_side_faces(velocity[along], along, axis, face)
        upper, lower = (
            velocity[axis][(*at[:along], slice(GHOSTS + step, step - GHOSTS), *at[along + 1 :])]
            for step in (1, -1)
        )
        strains = above - below + np.array([upper - normal, normal - lower])
        total += ((above + below) / 2 * strains).mean(axis=0)
    return float(total.sum())


def _at_side_faces(component: Array, along: int, axis: int, face: int) -> Array:
    """Its values about each face of a side: [across the side, along the component, the side's two axes]."""
    if along == axis:
        return np.asarray(component[plane(axis, face)][None, None])
    lower = slice(GHOSTS - 1, -GHOSTS - 1)
    uppers = [plane(axis, index) for index in (face, face + 1)]
    return np.array([[component[at], component[(*at[:along], lower, *at[along + 1 :])]] for at in uppers])


def _on_side(field: Array, axis: int, face: int) -> Array:
    return (field[plane(axis, face)] + field[plane(axis, face + 1)]) / 2
