"""A case's stages on this rank, and what users do to them between steps."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhst import thermo
from pyhst.case import Case
from pyhst.errors import InputError
from pyhst.grid import PRESSURE, Array, Communicator, Grid, Halos
from pyhst.grid.threads import Threads
from pyhst.solver import initial, release, storage
from pyhst.solver.assembly import droplet_stages, flow_stages, require_own_names
from pyhst.solver.clock import Clock, Pace, TooFast
from pyhst.solver.droplets import Droplets
from pyhst.solver.estimates import has_room_for_long_steps
from pyhst.solver.failures import fail_in_velocity, failing_in
from pyhst.solver.fields import DROPLET_FIELDS, FLOW_FIELDS, STAGGER, FieldSource, read_field, write_field
from pyhst.solver.material import Material
from pyhst.solver.migration import keep_total_pressure, migrate_format_1
from pyhst.solver.scalars.phases import Tracer
from pyhst.solver.state import State, view_of
from pyhst.solver.step import advance
from pyhst.solver.workspace import Workspace

# In this many steps, a droplet moves some cells and leaves pages of zeros behind.
STEPS_BETWEEN_TRIMS = 50
# Droplets that have vanished leave less of d2 than this, in traces.
VANISHED = 1e-6


class Solver:
    """`step.advance` shows the time step, and `state` the stages' fields and numbers. Methods are collective.

    `tracers` are further scalars for the phases of a case with a liquid.
    """

    def __init__(
        self,
        case: Case,
        communicator: Communicator | None = None,
        gas_model: thermo.GasModel | None = None,
        saturation_law: thermo.SaturationLaw | None = None,
        liquid_model: thermo.LiquidModel | None = None,
        *,
        tracers: Sequence[Tracer] = (),
    ) -> None:
        self.case, domain = case, case.domain
        self.grid = Grid(
            domain.cells, domain.spacing, domain.sides, communicator, case.parallel.layout, case.flow.inflow
        )
        self.threads = Threads(self.grid.communicator, math.prod(self.grid.shape), case.parallel.threads)
        self.halos, self.gas = Halos(self.grid), gas_model or thermo.gas_model(case)
        self.workspace = workspace = Workspace(self.halos)
        self.timed, self.stage_seconds = workspace.stopwatch, workspace.stopwatch.seconds
        viscosity = self.gas.viscosity(self.gas.temperature, self.gas.vapour_fraction, self.gas.pressure)
        self._gas_alone = Material.uniform(self.gas.initial_density, float(viscosity))

        self.flow = flow_stages(workspace, case, self.gas.initial_density)
        self.momentum, self.open_sides, self.viscous_step, self.projection, self.forcing = self.flow
        self.droplets = droplet_stages(workspace, case, (self.gas, saturation_law, liquid_model), tracers)
        self.holding = self.droplets.holding if self.droplets else None
        thermal = bool(self.droplets and self.droplets.thermodynamics.thermal)
        self.clock = Clock(
            workspace, case, has_room_for_long_steps(case, self.grid.communicator.size), thermal
        )
        self._settling_time = case.settling_time
        self.stages = [self.clock, *filter(None, (*self.flow, *(self.droplets or ())))]
        self.state: State = view_of(self.stages, self.droplets, self._gas_alone, self.gas.pressure)
        self.field_names = FLOW_FIELDS + (
            (*DROPLET_FIELDS, *self.droplets.transport.components.field_names) if self.droplets else ()
        )
        require_own_names(tracers, self.stages, self.field_names)
        self.field_names += tuple(tracer.name for tracer in tracers)

        with failing_in(1):
            if self.droplets:
                self.droplets.weigh_phases()
            self._set_initial_velocity()
            self._release_if_due()

    def step(self) -> None:
        """Advance by one time step."""
        self.threads.engage()
        with failing_in(self.state.step + 1):
            if self.state.velocity_is_new:
                self._project_new_velocity()
                self.open_sides.find_ambient(self.momentum.velocity)
            if self.droplets:
                self.droplets.forget_outflow()
            if self._released:
                self._follow_speedup(self._released)
            try:
                for step in self.clock.take_step(self._pace):
                    advance(self.flow, self._released, self._material, step)
            except TooFast as failure:
                fail_in_velocity(self.grid, self.momentum.velocity, *failure.args)
        if self.state.step % STEPS_BETWEEN_TRIMS == 0:
            self.halos.sparse.trim()
        with failing_in(self.state.step + 1):
            self._release_if_due()

    @property
    def finished(self) -> bool:
        return self.clock.finished or self.has_shrunk

    @property
    def has_shrunk(self) -> bool:
        """Whether `time.end_d2` has been reached."""
        end = self.case.time.end_d2
        return end is not None and self.state.released and self.d2 <= max(end, VANISHED)

    @property
    def d2(self) -> float:
        """(d/d_0)^2 from the liquid's volume, or NaN without a liquid. Not collective."""
        volume, initial = max(self.state.liquid_volume, 0.0), self.state.initial_liquid_volume
        return float((volume / initial) ** (2 / len(self.grid.axes))) if initial else math.nan

    def forcing_power(self) -> float:
        """Of the linear forcing, in the whole box."""
        return self.forcing.power(self.momentum.velocity, self._material) if self.forcing else 0.0

    def field(self, name: str, planes: slice = slice(None)) -> Array:
        """A new array with this rank's block of a field, or with some of its z planes. Not collective."""
        self._require(name)
        return read_field(self.grid, self.state, self.droplets, name, planes)

    def set_field(self, name: str, source: FieldSource) -> None:
        """Set a field from a function of x, y and z or an array. The next step projects a new velocity."""
        self._require(name)
        with failing_in(self.state.step + 1):
            write_field(self.grid, self.momentum.velocity, self.droplets, name, source)
            if name in STAGGER:
                self.halos.fill_velocity(self.momentum.velocity, depth=2, extrapolate=True)
                self.clock.note_new_velocity(is_projected=False)
            elif self.droplets:
                self._start_droplets(self.droplets, new_liquid=name == "liquid_fraction")

    def totals(self) -> dict[str, float]:
        """Volumes, masses and mean values of the phases and the interface; nothing for a gas alone."""
        with failing_in(self.state.step + 1):
            return self.droplets.totals() if self.droplets else {}

    def interface_cells(self) -> tuple[tuple[NDArray[np.intp], ...], Array]:
        """The indices into padded fields of this rank's cells on the interface, and the area in each."""
        if self.droplets is None:
            return (np.zeros(0, dtype=np.intp),) * 3, np.zeros(0)
        geometry = self.droplets.geometry
        return np.unravel_index(geometry.surface.cells - 1, self.grid.padded_shape, "F"), geometry.areas()

    def stored_arrays(self) -> dict[str, storage.StoredArray]:
        return storage.stored_arrays(self.grid, self.stages)

    def stored_scalars(self) -> dict[str, Any]:
        return (
            self.state.scalars() | storage.stored_numbers(self.stages) | {"shear_offset": self.halos.offset}
        )

    def restore(
        self, scalars: Mapping[str, Any], smooth_profile: bool = False, earlier_areas: bool = False
    ) -> None:
        """Go on from stored scalars, once the stored arrays have been read into their views.

        A checkpoint with the `smooth_profile` of format 1 is migrated, and so is one with `earlier_areas`.
        """
        storage.restore_numbers(self.stages, scalars)
        self.halos.offset = float(scalars["shear_offset"])
        with failing_in(self.state.step + 1):
            if self.droplets:
                self.droplets.restore()
                if earlier_areas:
                    keep_total_pressure(self.droplets, list(self.projection.stored_fields().values()))
            self.halos.fill_velocity(self.momentum.velocity, depth=2)
            self.halos.fill(self.projection.pressure, PRESSURE)
            if smooth_profile and self.droplets:
                migrate_format_1(self.droplets, self.state.released, float(scalars["compression"]))
                if self.state.released:
                    self.clock.forget_history()
                    self._take_up_new_liquid()

    def start_from_velocity(self, offset: float) -> None:
        """Start from the velocity in the stored arrays' views, whose shear offset is `offset` cells."""
        self.halos.offset = offset % self.grid.cells[0]
        with failing_in(1):
            if self.droplets and self.state.released:
                self.droplets.interface.fraction[...] = 0.0
                if self.droplets.points:
                    self.droplets.points.clear()
                self.clock.note_start(released=False)
            self._project_new_velocity()
            self.open_sides.find_ambient(self.momentum.velocity)
            self._release_if_due()

    @property
    def _released(self) -> Droplets | None:
        return self.droplets if self.clock.numbers.released else None

    @property
    def _material(self) -> Material:
        return self._released.material if self._released else self._gas_alone

    def _pace(self) -> Pace:
        material, speed, spacing = self._material, self.projection.numbers.largest_speed, self.grid.spacing
        rates, droplets = self.momentum.rates(speed, material), self._released
        if droplets is None:
            return Pace(rates, speed / spacing, None)
        rates |= droplets.tension.rates(material) | droplets.transport.rates()
        rates |= droplets.balance.rates(material, self.case.time.cfl)
        if droplets.points:
            rates |= droplets.points.rates(rates["diffusion"])
            if not len(droplets.geometry.bodies):
                rates["surface tension"] = 0.0
        pace = Pace(rates, speed / spacing, droplets.balance.numbers.largest_stefan_speed / spacing)
        return pace.sped_up(self.state.liquid_speedup)

    def _follow_speedup(self, droplets: Droplets) -> None:
        """The gas first settles around new fields at its own pace, or the speed-up would magnify that."""
        is_settled = (
            self.state.time >= max(self.state.start_time, self.state.velocity_time) + self._settling_time
        )
        if (wanted := self.case.time.liquid_speedup if is_settled else 1.0) != self.state.liquid_speedup:
            droplets.thermodynamics.change_speedup(wanted, droplets.transport.phases, droplets.geometry)
            droplets.transport.numbers.circulation_rate = 0.0
            self.clock.forget_history()

    def _set_initial_velocity(self) -> None:
        velocity, start = self.momentum.velocity, self.case.flow.initial
        initial.set_velocity(self.case, self.grid, velocity)
        self._project_new_velocity()
        if start.kind == "random" and (square := initial.mean_square(self.grid, velocity)):
            for component in velocity:
                component *= start.rms / math.sqrt(square)
            self._project_new_velocity()
            if self.forcing:
                self.forcing.equalise(velocity, start.rms, self._project_new_velocity)
        self.open_sides.find_ambient(velocity)

    def _project_new_velocity(self) -> None:
        self.projection.remove_divergence(self.momentum.velocity, self._material)
        self.clock.note_new_velocity(is_projected=True)
        if self.droplets:
            self.droplets.thermodynamics.forget_expansion()
            self.droplets.observe_held(self.momentum.velocity, 0.0)

    def _release_if_due(self) -> None:
        if (
            self.droplets
            and not self.state.released
            and self.clock.has_reached(self.case.physics.release_time)
        ):
            droplets, case, velocity = self.droplets, self.case, self.momentum.velocity
            if droplets.points:
                droplets.points.place()
                case = case.model_copy(update={"droplet": case.resolved_droplets})
            release.place_droplets(case, self.halos, droplets.interface.fraction, droplets.transport)
            self._start_droplets(droplets, new_liquid=True)
            release.launch_droplets(case, velocity, droplets.material, self._project_new_velocity)
            if droplets.points:
                droplets.points.launch(droplets.fluid(velocity))

    def _start_droplets(self, droplets: Droplets, new_liquid: bool) -> None:
        droplets.start(new_liquid)
        self.clock.note_start(self.state.released or new_liquid)
        self._take_up_new_liquid()

    def _take_up_new_liquid(self) -> None:
        self.halos.fill_keeping_divergence(self.momentum.velocity)
        self.halos.fill(self.projection.pressure, PRESSURE)
        if self.droplets:
            self.droplets.observe_held(self.momentum.velocity, 0.0)

    def _require(self, name: str) -> None:
        if name not in self.field_names:
            raise InputError(f"{name!r} is not a field of this case. It has {', '.join(self.field_names)}.")
