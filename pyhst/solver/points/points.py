"""The stage that owns the point droplets."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhst.case import Case
from pyhst.grid import BOUNDED, Array
from pyhst.grid.box import Box
from pyhst.grid.stack import Stack
from pyhst.solver.failures import Failure
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.points.cloud import Cloud, Event, Fluid
from pyhst.solver.points.condensation import stir
from pyhst.solver.points.contents import liquid_enthalpy
from pyhst.solver.points.exchange import FREE_LOAD, MOST_DRAG_LOAD, Exchange, Sources
from pyhst.solver.points.footprints import Footprints, half_widths, widest
from pyhst.solver.points.hand_over import find_fragments, hand_over
from pyhst.solver.points.joining import join, touching
from pyhst.solver.points.motion import meet_sides, migrate, owners
from pyhst.solver.points.neighbourhood import Neighbourhood, doubled_velocity
from pyhst.solver.points.start import case_points
from pyhst.solver.stage import Stage, Step, timed
from pyhst.solver.thermodynamics.laws import Laws

# A long step brings the gas under a kernel at most this part of the way to its point's state.
MOST_COUPLING = 0.05
# The pressure's work on the gas lags by a step, in which points condense at most this part of a closed box's.
MOST_CONDENSED = 0.03
# A point crosses at most this part of a cell in a step.
COURANT = 0.5
# A kernel with less of its weight in the gas than this is widened.
LEAST_WEIGHT = 0.05
# Loads that are under half of the free one are measured only so often.
STEPS_BETWEEN_LOADS = 16


@dataclass
class Numbers:
    """Of all ranks' points."""

    point_count: int = 0
    point_mass: float = 0.0
    point_volume: float = 0.0
    # The mean by volume.
    point_temperature: float = 0.0
    # The largest |u| + |v| + |w|.
    point_speed: float = 0.0
    # What the last step found; see `Sources`.
    point_evaporation_rate: float = 0.0
    point_coupling: float = 0.0
    point_load: float = 0.0
    # The part of a closed box's gas that they condense in a unit time.
    point_draining: float = 0.0
    # The inverse of the step at which the drag's load would be MOST_DRAG_LOAD.
    point_drag_rate: float = 0.0
    # The largest step so far over the one that the points allow.
    point_step_ratio: float = 0.0
    # The integral over the run of the absorbed radiation, and of the heat that a constant latent heat makes.
    point_heat: float = 0.0
    hand_overs: int = 0
    # The time since the liquid met the gas.
    liquid_age: float = 0.0


class Points(Stage):
    """A step calls `advance` on the gas of its start, and `couple` once the phases have moved.

    The `cloud` holds the points in this rank's block. Of the last step, and the same on all ranks, are the
    `events`, the kinetic and surface `energy` that the resolved fluid gained, and the masses and the enthalpy
    that have `left` the box.
    """

    numbers: Numbers

    def __init__(self, exchange: Exchange, case: Case) -> None:
        super().__init__(exchange.workspace)
        assert case.points is not None and case.liquid is not None
        self.case, self.exchange, self.model, self.components = (
            case,
            exchange,
            exchange.model,
            exchange.components,
        )
        self.below, self._tension, self._box = case.points.below, case.liquid.surface_tension, Box(self.halos)
        self.numbers, self.cloud = Numbers(), Cloud.zeros(0, self.components.count)
        self._sources: Sources | None = None
        # The rate of diffusion, if the present step is a long one.
        self._diffusion = 0.0
        self.forget_step()

    def forget_step(self) -> None:
        self.events: list[Event] = []
        self.energy, self.left = 0.0, np.zeros(self.components.count + 1)

    def stored_table(self) -> dict[str, NDArray[Any]]:
        """The columns of all points, in the order of their identities."""
        return vars(Cloud.joined(self.grid.communicator.allgather(self.cloud)))

    def restore_table(self, columns: Mapping[str, NDArray[Any]]) -> None:
        """Not collective."""
        self.cloud = self._own(Cloud(**columns))

    def rates(self, diffusion: float) -> dict[str, float]:
        """A point's own exchange limits only a long step, which is one beyond the rate of `diffusion`."""
        numbers = self.numbers
        coupling = min(numbers.point_coupling / MOST_COUPLING, diffusion)
        crossing = numbers.point_speed / (COURANT * self.grid.spacing)
        draining = numbers.point_draining / MOST_CONDENSED
        return {"points": max(crossing, coupling, draining, numbers.point_drag_rate)}

    def contents(self, laws: Laws) -> Array:
        """The masses of the components in all points, and then their enthalpy by the liquid's `laws`."""
        return self.grid.communicator.sum(self._contents(self.cloud, laws))

    def place(self) -> None:
        """The case's small droplets, before the gas is weighed. `launch` must follow."""
        self.cloud = self._own(case_points(self.case, self.model.blend))
        self._count()

    def clear(self) -> None:
        """Undo `place`."""
        self.cloud = Cloud.zeros(0, self.components.count)
        self._count()

    def launch(self, fluid: Fluid) -> None:
        cloud = self.cloud
        of_gas = self.exchange.footprints(cloud).gather_velocity(fluid.velocity)
        cloud.velocity = np.where(
            cloud.mirrored, 0.0, np.where(np.isnan(cloud.velocity), of_gas, cloud.velocity)
        )
        self.exchange.observe(cloud, fluid)
        self._count()
        self.numbers.point_evaporation_rate = self.grid.communicator.sum(float(cloud.evaporation_rate.sum()))
        if self.numbers.point_count > 1:
            rate = self.exchange.first_drag_rate(cloud, fluid)
            self.numbers.point_drag_rate = self.grid.communicator.max(rate)

    @timed("points")
    def advance(self, fluid: Fluid, step: Step) -> None:
        numbers, count = self.numbers, self.numbers.point_count
        numbers.liquid_age = step.dt + (0.0 if step.is_first else numbers.liquid_age)
        if count:
            numbers.point_load *= max(step.ratio, 1.0)
            is_due = not step.ratio or step.number % STEPS_BETWEEN_LOADS == 0
            crowded = count > 1 and (is_due or numbers.point_load > FREE_LOAD / 2)
            self._sources = self.exchange.advance(self.cloud, fluid, step, crowded)
            self._diffusion = step.diffusion / step.dt

    @timed("points")
    def couple(self, fluid: Fluid, held: Array, relocate: Callable[[], Geometry], dt: float) -> None:
        """Give the gas the sources. Points may then join liquid, and liquid that is not `held` become points.

        If either happens, `relocate` finds the interface again. The gas's ghost cells are left out of date.
        """
        self.numbers.point_evaporation_rate = self.numbers.point_coupling = self.numbers.point_draining = 0.0
        if self._sources:
            self._deliver(self._sources, fluid, dt)
            self._sources, ratio = None, dt * self.rates(self._diffusion)["points"]
            self.numbers.point_step_ratio = max(self.numbers.point_step_ratio, ratio)
        if self.grid.communicator.max(float(len(fluid.geometry.band.cells))):
            self._meet_liquid(fluid, held, relocate)
        self.poison.everywhere(*fluid.gas.values)
        self.poison.velocity(*fluid.velocity)
        self._count()

    def _deliver(self, sources: Sources, fluid: Fluid, dt: float) -> None:
        cloud, grid, numbers = self.cloud, self.grid, self.numbers
        self._check(cloud)
        is_leaving, is_gone = meet_sides(cloud, self.halos), cloud.diameter == 0
        widths = half_widths(np.where(is_gone, sources.diameter, cloud.diameter), self.halos)
        with self.workspace.lend():
            doubled = doubled_velocity(self.workspace, fluid.velocity)
            footprints, sums, weights, widths = self._in_gas(cloud.position, widths, fluid, doubled)
        # The cells take in the evaporated mass at their own velocities, and the push makes up the rest.
        impulse = sources.momentum - sums * (sources.evaporated.sum(axis=1) / (2 * weights))[:, None]
        given = np.column_stack([sources.enthalpy, sources.evaporated[:, self.components.vapours]])
        if self.case.physics.is_thermal:
            rows = np.flatnonzero((given[:, 1:] < 0).any(axis=1))
            if grid.communicator.max(float(len(rows))):
                condensing = Footprints(self.halos, cloud.position[rows], widths[rows])
                stir(self.workspace, condensing, -given[rows, 1:] / grid.cell_volume, fluid)
            footprints.feed_gas(given / (grid.cell_volume * weights[:, None]), fluid)
        self.halos.fill(fluid.gas.mass, BOUNDED, 1)
        footprints.push(impulse / grid.cell_volume, fluid)

        left, gone = cloud.rows(is_leaving & ~is_gone), cloud.rows(is_gone)
        gone.masses, gone.diameter = sources.evaporated[is_gone], sources.diameter[is_gone]
        own = [sources.evaporated.sum(), sources.heat, sources.work, len(left) + len(gone)]
        sums = grid.communicator.sum(np.concatenate([own, self._contents(left, fluid.laws[1])]))
        numbers.point_evaporation_rate, numbers.point_heat = sums[0] / dt, numbers.point_heat + sums[1]
        numbers.point_coupling = grid.communicator.max(sources.coupling)
        if sums[0] < 0 and grid.closed:
            mass = grid.cell_volume * grid.communicator.sum(float(grid.interior(fluid.gas.mass).sum()))
            numbers.point_draining = -sums[0] / (mass * dt)
        if sources.loads is not None:
            of_scalars, of_drag = grid.communicator.max(sources.loads).tolist()
            numbers.point_load = max(of_scalars, of_drag)
            numbers.point_drag_rate = of_drag / (MOST_DRAG_LOAD * dt)
        self.energy, self.left = self.energy + sums[2], self.left + sums[4:]
        if sums[3]:
            parts = grid.communicator.allgather(left.events("exit") + gone.events("vanishing"))
            self.events += sorted((event for part in parts for event in part), key=lambda each: each.identity)
            cloud = cloud.rows(~(is_leaving | is_gone))
        self.cloud = migrate(cloud, grid)

    def _in_gas(
        self, positions: Array, widths: Array, fluid: Fluid, vector: Stack
    ) -> tuple[Footprints, Array, Array, Array]:
        """Kernels that reach the gas, their sums of a `vector` and of their weights, and their widths."""
        while True:
            footprints = Footprints(self.halos, positions, widths)
            sums, weights = footprints.gather(fluid.geometry.fraction, vector, 3, is_vector=True)
            is_flooded = (weights < LEAST_WEIGHT) & (widths < widest(self.halos))
            if not self.grid.communicator.max(float(is_flooded.any())):
                return footprints, sums, weights, widths
            widths = np.where(is_flooded, np.minimum(2 * widths, widest(self.halos)), widths)

    def _meet_liquid(self, fluid: Fluid, held: Array, relocate: Callable[[], Geometry]) -> None:
        grid, geometry, communicator = self.grid, fluid.geometry, self.grid.communicator
        is_touching = touching(self.cloud, geometry, grid)
        near, joined, made = None, [], []
        if communicator.max(float(is_touching.any())):
            near, arrivals = (
                Neighbourhood(self._box, fluid),
                communicator.allgather(self.cloud.rows(is_touching)),
            )
            arrived = Cloud.joined(arrivals)
            for point in (arrived.rows(np.array([row])) for row in range(len(arrived))):
                joined += point.events("joining") if join(point, near, self.components) else []
        for fragment in find_fragments(self._box, fluid, self.below, held):
            near = near or Neighbourhood(self._box, fluid)
            if new := hand_over(fragment, near, self.model, self.components):
                self.numbers.hand_overs += 1
                new.identity[0] = -self.numbers.hand_overs
                made.append(new)
        if near is None or not (joined or made):
            return
        near.finish()
        area = float(geometry.areas().sum())
        self.poison.near(geometry.band.region, geometry.fraction, *fluid.liquid.values)
        fluid = fluid._replace(geometry=relocate())
        gained = near.energy * grid.cell_volume + self._tension * (float(fluid.geometry.areas().sum()) - area)
        self.energy += communicator.sum(gained)
        self.events += joined + [event for new in made for event in new.events("hand-over")]
        if joined:
            self.cloud = self.cloud.rows(~np.isin(self.cloud.identity, [each.identity for each in joined]))
        if made:
            born = self._own(Cloud.joined(made))
            self.exchange.observe(born, fluid, self.numbers.liquid_age)
            self.cloud = Cloud.joined([born, self.cloud])

    def _own(self, cloud: Cloud) -> Cloud:
        return cloud.rows(owners(cloud, self.grid) == self.grid.communicator.rank)

    def _contents(self, cloud: Cloud, laws: Laws) -> Array:
        enthalpy = liquid_enthalpy(laws, self.components, cloud.masses, cloud.temperature)
        return np.append(cloud.masses.sum(axis=0), enthalpy.sum())

    def _count(self) -> None:
        cloud, numbers, communicator, volume = (
            self.cloud,
            self.numbers,
            self.grid.communicator,
            self.cloud.volume,
        )
        own = len(cloud), cloud.masses.sum(), volume.sum(), (volume * cloud.temperature).sum()
        count, numbers.point_mass, numbers.point_volume, warmth = communicator.sum(np.array(own)).tolist()
        numbers.point_count, numbers.point_temperature = int(count), warmth / (numbers.point_volume or 1)
        if count < 2:
            numbers.point_drag_rate = 0.0
        speeds = np.einsum("na->n", np.abs(cloud.velocity))
        numbers.point_speed = communicator.max(float(speeds.max(initial=0.0)))

    def _check(self, cloud: Cloud) -> None:
        """Stop if a point's state is not finite, or if one that is mostly volatile has turned critical."""
        laws = [each.saturation for each in self.model.blend.components if each.saturation]
        critical = max(law.critical_temperature for law in laws) if self.model.evaporates else math.inf
        is_volatile = cloud.masses[:, self.model.volatile].sum(axis=1) > cloud.mass / 2
        is_lost = ~np.isfinite(cloud.temperature + cloud.diameter + np.einsum("na->n", cloud.position))
        flags = np.array([is_lost.any(), (is_volatile & (cloud.temperature >= critical)).any()], dtype=float)
        lost, supercritical = self.grid.communicator.max(flags)
        if lost:
            raise Failure(
                "A point droplet's state is not finite", "temperature", None, "Lower time.cfl or time.dt."
            )
        if supercritical:
            advice = "The model holds below it. Lower the temperatures or change the pressure."
            raise Failure("A point droplet has reached the critical point", "temperature", None, advice)
