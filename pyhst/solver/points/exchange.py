"""What the points and the gas give each other in a step."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhst.case.tables import Flow
from pyhst.grid import Array
from pyhst.solver.points.cloud import Cloud, Fluid
from pyhst.solver.points.contents import liquid_enthalpy, made_heat
from pyhst.solver.points.disturbance import Disturbance, Gathered
from pyhst.solver.points.footprints import Footprints, half_widths
from pyhst.solver.points.motion import displace, drag_changes
from pyhst.solver.scalars.components import Components
from pyhst.solver.scalars.phases import HEAT
from pyhst.solver.stage import Step
from pyhst.solver.workspace import Workspace
from pyhst.thermo.point_droplet import Film, PointModel, Surroundings
from pyhst.thermo.point_layer import surface_of
from pyhst.thermo.point_step import step_points

# Each brings a point's steady disturbance closer by a half or more.
SETTLING_ITERATIONS = 12
# A load is the part of the way to their state that other points would bring a point's gas in a step.
# Beyond these the exchange is slowed, or it would overshoot.
FREE_LOAD, FREE_DRAG_LOAD = 0.1, 0.25
# A slowed drag lets the points slip too fast, so the step is to keep its load under this.
MOST_DRAG_LOAD = 0.2


class Sources(NamedTuple):
    """For the gas, from each point's part within the box."""

    # By component.
    evaporated: Array
    # By the gas's laws, which leave out the latent heat.
    enthalpy: Array
    # That of the drag, and that which the evaporated mass had.
    momentum: Array
    # The heat from outside the gas and the liquid, and the kinetic energy that the gas gains.
    heat: float
    work: float
    # The diameters at the start of the step, and the largest rate at which a point relaxes its kernel's gas.
    diameter: Array
    coupling: float
    # The largest loads that other points put on a point's gas, by scalars and by drag, if they were measured.
    loads: Array | None


@dataclass(frozen=True)
class Exchange:
    """Its methods are collective."""

    workspace: Workspace
    model: PointModel
    components: Components
    flow: Flow
    # Whether the energy equation is solved with constant latent heats.
    makes_heat: bool

    def observe(self, cloud: Cloud, fluid: Fluid, age: float = 0.0) -> None:
        """Give new points what they see.

        If they have been resolved for an `age`, the gas holds their disturbance, and their films are young.
        """
        gathered = Gathered.under(self.footprints(cloud), fluid)
        if not len(cloud):
            return
        cloud.seen_temperature = gathered.states[:, HEAT].copy()
        cloud.seen_vapours = self.components.in_gas(gathered.states)
        for _ in range(SETTLING_ITERATIONS if age else 1):
            disturbance, seen, film = self._see(cloud, gathered, fluid)
            if age:
                droplets, rates = self._surfaces(cloud), cloud.evaporation_rate * cloud.copies
                cloud.youths = youths = self.model.youths(*droplets, seen, rates, age)
                film = self.model.film(*droplets, seen._replace(youth=youths[:, 0], own_youth=youths[:, 1]))
                force = film.friction[:, None] * (cloud.velocity - cloud.seen_velocity)
                sources = disturbance.sources(self.model.heated * film.conducted, force, film.evaporation)
                disturbance.note_resolved(cloud, sources, age)
        evaporation, heat = film.rates
        cloud.evaporation_rate, cloud.heat_rate = (
            evaporation / cloud.copies,
            self.model.heated * heat / cloud.copies,
        )

    def first_drag_rate(self, cloud: Cloud, fluid: Fluid) -> float:
        """The inverse of a step that keeps the drag's load on this rank's new points within its limit."""
        footprints = self.footprints(cloud)
        gathered = Gathered.under(footprints, fluid)
        demands = np.column_stack([cloud.mass, self._see(cloud, gathered, fluid)[2].friction / cloud.copies])
        own = demands * (cloud.copies / (gathered.mass * gathered.volume))[:, None]
        # The load grows at this rate, and no step takes it beyond the mass loading.
        loading, rate = (self._loads(footprints, gathered, demands, fluid) - own).T
        return float(rate[loading > MOST_DRAG_LOAD].max(initial=0.0)) / MOST_DRAG_LOAD

    def footprints(self, cloud: Cloud) -> Footprints:
        halos = self.workspace.halos
        return Footprints(halos, cloud.position, half_widths(cloud.diameter, halos))

    def advance(self, cloud: Cloud, fluid: Fluid, step: Step, crowded: bool) -> Sources:
        """Take the step in the gas of its start. Only if it is `crowded` may loads exceed FREE_LOAD."""
        footprints, dt, copies = self.footprints(cloud), step.dt, cloud.copies
        gathered, earlier_velocity = Gathered.under(footprints, fluid), cloud.seen_velocity
        disturbance, seen, film = self._see(cloud, gathered, fluid, dt)
        cloud.youths = cloud.youths / (1 + dt * np.abs(cloud.youths))
        before, mass, diameter = cloud.masses, cloud.mass, cloud.diameter
        exponent = film.friction * dt / (mass * copies)
        conductance = np.maximum(
            self.model.heated * film.conductance / disturbance.heat_capacity,
            self.model.evaporates * film.mass_conductances.max(axis=1),
        )
        # The masses of gas that the step would bring to the point's state, and to its velocity.
        demands = np.column_stack([conductance * dt / copies, -mass * np.expm1(-exponent)])
        own = demands * (copies / (gathered.mass * gathered.volume))[:, None]
        loads = self._loads(footprints, gathered, demands, fluid) - own if crowded else np.zeros((1, 2))
        largest = np.array([each.max(initial=0.0) for each in loads.T]) if crowded else None
        loads = np.maximum(loads - (FREE_LOAD, FREE_DRAG_LOAD), 0)

        # The gas's velocity is carried on to the middle of the step, unless the points' drag dominates it.
        grip = 1 / (1 + loads[:, 1:])
        ahead = cloud.seen_velocity + (step.ratio / 2) * grip**2 * (cloud.seen_velocity - earlier_velocity)
        kick = dt * (1 - gathered.mass * cloud.volume / mass)[:, None] * np.array(self.flow.gravity)
        kick[:, 0] -= dt * self.flow.shear * cloud.velocity[:, 2]
        kick[cloud.mirrored] = ahead[cloud.mirrored] = 0.0
        dragged, mean = drag_changes(cloud.velocity - ahead, kick, exponent)
        dragged *= grip
        displace(cloud, cloud.velocity + kick / 2 + grip * mean, self.workspace.grid, self.flow.shear, dt)
        cloud.velocity += kick + dragged

        held = liquid_enthalpy(fluid.laws[1], self.components, before, cloud.temperature)
        times = np.full(len(cloud), dt) / np.sqrt(1 + (2 * loads[:, 0]) ** 2)
        whole = before * copies[:, None]
        outcome = step_points(self.model, whole, cloud.temperature, cloud.surface_excess, seen, film, times)
        surface = (cloud.temperature + outcome.temperature) / 2
        cloud.masses, cloud.temperature = outcome.masses / copies[:, None], outcome.temperature
        cloud.surface_excess = outcome.excess
        cloud.diameter = self.model.diameter(outcome.masses, outcome.temperature)
        evaporated = before - cloud.masses
        lost = evaporated.sum(axis=1)
        cloud.evaporation_rate = lost / dt
        cloud.heat_rate = (outcome.conducted + outcome.absorbed) / (copies * dt)

        heat = self.model.heated * outcome.absorbed / copies
        if self.makes_heat:
            heat += made_heat(fluid.laws, self.components, evaporated, surface)
        latent = self.model.blend.pure("latent_heat", np.array(self.model.blend.temperature))
        held -= liquid_enthalpy(fluid.laws[1], self.components, cloud.masses, cloud.temperature)
        momentum = lost[:, None] * cloud.velocity - mass[:, None] * dragged
        impulse = momentum - lost[:, None] * gathered.velocity
        per_time = copies[:, None] / dt
        widths = [half_widths(each, self.workspace.halos) for each in (diameter, cloud.diameter)]
        sources = disturbance.sources(outcome.conducted / dt, impulse * per_time, evaporated * per_time)
        disturbance.note_sources(cloud, sources, np.log(widths[0] / widths[1]), step)
        work = ((impulse + lost[:, None] / 2 * gathered.velocity) * gathered.velocity).sum()
        enthalpy, coupling = held + heat - (evaporated * latent).sum(axis=1), float(own.max(initial=0.0)) / dt
        totals = float(heat.sum()), float(work)
        return Sources(evaporated, enthalpy, momentum, *totals, diameter, coupling, largest)

    def _see(
        self, cloud: Cloud, gathered: Gathered, fluid: Fluid, dt: float = 0.0
    ) -> tuple[Disturbance, Surroundings, Film]:
        """The film has its age in the middle of a step of `dt`."""
        disturbance = Disturbance(self.workspace.grid, self.components, cloud, gathered, fluid)
        temperature, cloud.seen_vapours, cloud.seen_velocity = disturbance.remove(cloud)
        cloud.seen_temperature = temperature if self.model.heated else gathered.states[:, HEAT].copy()
        slip = cloud.velocity - cloud.seen_velocity
        cloud.slip_speed = np.sqrt(np.einsum("na,na->n", slip, slip))
        youth = cloud.youths / (1 + dt / 2 * np.abs(cloud.youths))
        seen = Surroundings(
            cloud.seen_temperature, cloud.seen_vapours, fluid.pressure, cloud.slip_speed, *youth.T
        )
        return disturbance, seen, self.model.film(*self._surfaces(cloud), seen)

    def _surfaces(self, cloud: Cloud) -> tuple[Array, Array, Array]:
        fractions = surface_of(self.model, cloud.masses / cloud.mass[:, None], cloud.surface_excess)
        return cloud.diameter, cloud.surface_temperature, fractions

    def _loads(self, footprints: Footprints, gathered: Gathered, demands: Array, fluid: Fluid) -> Array:
        """The `demands` of all points on each one's gas, over the mass of that."""
        workspace, fraction = self.workspace, fluid.geometry.fraction
        with workspace.lend():
            fields = workspace.fields(2)
            footprints.spread(demands / gathered.weights[:, None], fraction, fields)
            sums, _ = footprints.gather(fraction, fields, 2)
        return np.asarray(sums / (gathered.weights * gathered.mass * workspace.grid.cell_volume)[:, None])
