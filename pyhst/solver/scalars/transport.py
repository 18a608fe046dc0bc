"""The stage that owns both phases, and diffuses and convects their scalars."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pyhst._core import properties
from pyhst.case.tables import Liquid, Physics
from pyhst.grid import Array
from pyhst.grid.halos import Extent
from pyhst.solver.elements import GAS, LIQUID, NO_FIELDS, Elements, Spans, flat, pick
from pyhst.solver.flow.circulation import plan_circulation
from pyhst.solver.flow.mass_flux import MassFlux
from pyhst.solver.interface.advection import Sweep
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.interface.surface import FRACTION
from pyhst.solver.material import Material
from pyhst.solver.scalars.components import Components
from pyhst.solver.scalars.convection import convect
from pyhst.solver.scalars.cut_states import take_from_neighbours
from pyhst.solver.scalars.diffusion import BandDiffusion, diffuse_bulk
from pyhst.solver.scalars.implicit import Coupling, predict_scalars
from pyhst.solver.scalars.layers import Layers
from pyhst.solver.scalars.phases import FAINT, NOISE, VAPOUR, Phase, Scalar, Tracer, diffusivities_in
from pyhst.solver.scalars.side_fluxes import diffused_out
from pyhst.solver.stage import Stage, Step, timed
from pyhst.solver.thermodynamics.laws import Laws
from pyhst.solver.workspace import Workspace
from pyhst.thermo import GasModel

# The part of the explicit limit that a step takes.
MARGIN = 0.8
# A liquid cell at the interface may hold the heat of only half a cell.
CUT_LIQUID = 2
# The momentum follows a sped-up circulation by this many cells at most before the pressure acts on it.
CIRCULATION_COURANT = 0.5
# A liquid's components are kept far below FAINT, as so little of it may outweigh much of their vapours.
FAINT_IN_BLENDS = 1e-10


def initial_diffusivities(
    gas: GasModel, liquid: Liquid, energy: bool, tracers: Sequence[Tracer] = ()
) -> tuple[float, float]:
    """The largest of the gas and of the liquid, as they limit the step."""
    state = gas.temperature, gas.vapour_fraction, gas.pressure
    in_gas = gas.conductivity(*state) / (gas.heat_capacity(*state) * gas.initial_density)
    in_liquid = liquid.conductivity / (liquid.density * liquid.heat_capacity)
    volatile = (each.vapour_diffusivity for each in liquid.component if each.saturation != "none")
    fastest = max(volatile, default=0.0) / gas.initial_diffusivity if gas.initial_diffusivity else 0.0
    return (
        max(
            [
                float(gas.diffusivity(*state)) * (fastest or 1),
                energy * float(in_gas),
                *diffusivities_in("gas", tracers),
            ]
        ),
        CUT_LIQUID
        * max([energy * in_liquid, liquid.diffusivity or 0.0, *diffusivities_in("liquid", tracers)]),
    )


def diffusion_rates(diffusivity: float, dimensions: int, spacing: float) -> dict[str, float]:
    return {"diffusion": 2 * dimensions * diffusivity / (MARGIN * spacing**2)}


def list_scalars(
    gas: GasModel, components: Components, physics: Physics, tracers: Sequence[Tracer]
) -> list[list[Scalar]]:
    """Of the gas and of the liquid."""
    heat = "interface_temperature" if physics.energy else None, NOISE * gas.temperature
    scalars = {
        "gas": [Scalar("gas_temperature", gas.temperature, True, *heat), *components.gas_scalars()],
        "liquid": [
            Scalar("liquid_temperature", components.blend.temperature, False, *heat),
            *components.liquid_scalars(has_layers=physics.evaporation == "saturation"),
        ],
    }
    for tracer in tracers:
        scalars[tracer.phase].append(Scalar(tracer.name, 0.0, tracer.phase == "gas"))
    return list(scalars.values())


@dataclass
class Numbers:
    largest_diffusivity: float = 0.0
    # The cells per time of the gas that a sped-up liquid's circulation last crossed along an axis.
    circulation_rate: float = 0.0


class Transport(Stage):
    """A cut cell holds the mass and the mean state of each of its `phases`.

    `convected_out` and `diffused_out` are the contents that left the box in the last step through this rank's
    sides and over a cell's volume. They have the columns of each phase's fields, and of the gas's scalars.
    `vapour` is the mass fraction of all vapours together.
    """

    def __init__(
        self,
        workspace: Workspace,
        components: Components,
        scalars: Sequence[Sequence[Scalar]],
        diffusivities: Sequence[float],
    ) -> None:
        """`diffusivities` are the largest of each phase in an initial state. The liquid's always counts."""
        super().__init__(workspace)
        self.numbers, self._initial_diffusivities = Numbers(), diffusivities
        self.phases = self.gas, self.liquid = (
            Phase(self.grid, GAS, scalars[0]),
            Phase(self.grid, LIQUID, scalars[1]),
        )
        self.components = components
        self.vapour = self.grid.zeros() if len(components.vapours) > 1 else self.gas.values[VAPOUR]
        self.forget_outflow()

    def stored_fields(self) -> dict[str, Array]:
        return self.gas.named_fields() | self.liquid.named_fields()

    def composition(self, cells: Elements) -> Array:
        """The liquid's mass fractions, as [cell, component]."""
        return self.components.in_liquid(np.array([pick(field, cells) for field in self.liquid.values]).T)

    def rates(self) -> dict[str, float]:
        rates = diffusion_rates(self.numbers.largest_diffusivity, len(self.grid.axes), self.grid.spacing)
        return rates | {"circulation": self.numbers.circulation_rate / CIRCULATION_COURANT}

    def start(self, fraction: Array, laws: Sequence[Laws]) -> None:
        """Fill the box with the phases in their present states."""
        self.numbers.largest_diffusivity = max(self._initial_diffusivities)
        self.fill_ghosts()
        for phase, own in zip(self.phases, laws, strict=True):
            self.fill_mass(phase, own, fraction, self.grid.row_spans(whole=True))

    def fill_mass(self, phase: Phase, laws: Laws, fraction: Array, spans: Spans) -> None:
        properties.fill_mass(self.grid.block, spans, fraction, laws.packed, phase.fields.whole)

    def forget_outflow(self) -> None:
        self.convected_out = {phase: np.zeros(len(phase.fields)) for phase in self.phases}
        self.diffused_out = np.zeros(len(self.gas.scalars))

    def follow(self, geometry: Geometry) -> None:
        """Liquid that is added later must not find the state of a droplet that has passed."""
        dry = geometry.departed[flat(geometry.distance)[geometry.departed - 1] < 0] - 1
        for scalar, field in zip(self.liquid.scalars, self.liquid.values, strict=True):
            flat(field)[dry] = scalar.initial

    def fill_ghosts(self) -> None:
        """One layer of the gas's for its properties, and two of all near the liquid for the profiles."""
        self.halos.fill_all(self.gas.convected() + self.liquid.convected(), 2, extent=Extent.NEAR)
        self.halos.fill_all(self.gas.convected(), 1)
        if (count := len(self.components.vapours)) > 1:
            properties.sum_vapours(count, self.gas.fields.whole, self.vapour)

    def complete_cut_cells(self, geometry: Geometry, before: Sequence[Array]) -> None:
        """Once temperatures have been set: the smaller phase of a cell follows its own neighbours.

        `before` are the gas's and the liquid's earlier temperatures in the band.
        """
        for phase, own, other in zip(self.phases, before, before[::-1], strict=True):
            take_from_neighbours(geometry.band, phase.temperature, phase.sense, own, other)

    @timed("boundary layers")
    def fit_layers(self, geometry: Geometry, on_interface: Mapping[str, Array]) -> Layers:
        return Layers(geometry, self.phases, on_interface)

    @timed("scalar diffusion")
    def begin_diffusion(
        self, layers: Layers, laws: Sequence[Laws], condensing: Array, step: Step
    ) -> tuple[BandDiffusion, BandDiffusion]:
        """The steps of the gas and of the liquid in the band."""
        return (
            BandDiffusion(self.gas, laws[0], layers, step, condensing),
            BandDiffusion(self.liquid, laws[1], layers, step, layers.band.zeros()),
        )

    @timed("scalar diffusion")
    def diffuse_bulk(
        self, steps: Sequence[BandDiffusion], couple: Coupling, compression: float, step: Step
    ) -> None:
        """`compression` is the last change of p_th. A long step first predicts the values that drive it."""
        (gas, liquid), geometry, dt = steps, steps[0].layers.geometry, step.dt
        # The last step has left the ghost cells as convection has them, which differs only on the sides.
        geometry.band.fill_ghosts(self.gas.diffused(), Extent.SIDES)
        geometry.band.fill_ghosts(self.liquid.diffused(), Extent.NEAR)
        with self.workspace.lend():
            driving, predicted = self.gas.values, [NO_FIELDS, NO_FIELDS]
            if step.diffusion:
                found = predict_scalars(steps, couple, dt, step.diffusion * MARGIN)
                driving, predicted = found[0].latest, [each.latest.whole for each in found]
                for own, each in zip(steps, found, strict=True):
                    own.drive_by(each.in_band)
            self.diffused_out += diffused_out(self.grid, self.gas, gas.laws, geometry.fraction, dt, driving)
            largest = diffuse_bulk(self.gas, gas.laws, geometry, dt, compression, predicted[0])
            if liquid.laws.solved_scalars:
                in_liquid = diffuse_bulk(self.liquid, liquid.laws, geometry, dt, 0.0, predicted[1])
                largest = max(largest, CUT_LIQUID * in_liquid)
        self.numbers.largest_diffusivity = self.grid.communicator.max(
            max(largest, self._initial_diffusivities[1])
        )
        self._expire(geometry)

    @timed("scalar diffusion")
    def settle(self, step: BandDiffusion) -> None:
        step.settle()

    @timed("scalar diffusion")
    def continue_phases(
        self, geometry: Geometry, on_interface: Mapping[str, Array], laws: Sequence[Laws]
    ) -> None:
        """Where a phase is absent from the band, its scalars take the interface's values."""
        band = geometry.band
        for phase, own in zip(self.phases, laws, strict=True):
            for scalar, field in zip(phase.scalars, phase.values, strict=True):
                is_component = phase is self.liquid and field is not phase.temperature
                faint = (FAINT_IN_BLENDS if is_component else FAINT) * own.typical_density
                if scalar.on_interface:
                    properties.fill_absent(
                        band.cells, phase.mass, faint, on_interface[scalar.on_interface], field
                    )

    @timed("scalar convection")
    def carry(self, sweep: Sweep, layers: Layers, laws: Sequence[Laws], w: Array, moved: MassFlux) -> None:
        layers.begin(sweep)
        self.convected_out[self.gas] += convect(sweep, self.gas, laws[0], layers, w, moved=moved)
        self.convected_out[self.liquid] += convect(sweep, self.liquid, laws[1], layers, w)
        self._expire(layers.geometry)

    def stir(
        self, velocity: Sequence[Array], material: Material, layers: Layers, laws: Laws, step: Step
    ) -> Iterator[Sweep]:
        """Carry the liquid's scalars as far as its circulation does in the time that its speed-up adds.

        Each sweep is handed out, and leaves the interface where it is.
        """
        layers.take_interface()
        shares = layers.planes[FRACTION].copy()
        with self.workspace.lend():
            with self.timed("scalar convection"):
                sweeps, courant = plan_circulation(velocity, material, step.dt, step.speedup - 1)
            self.numbers.circulation_rate = courant / step.dt
            for sweep in sweeps[:: 1 if step.number % 2 else -1]:
                with self.timed("scalar convection"):
                    convect(sweep, self.liquid, laws, layers, velocity[2])
                    layers.pass_liquid(sweep)
                    self.poison.near(layers.band.region, *self.liquid.values)
                yield sweep
        layers.planes[FRACTION] = shares

    @contextmanager
    def carrying_mass_alone(self, fraction: Array, expansion: Array, laws: Laws, dt: float) -> Iterator[None]:
        """Around the sweeps, if no scalar moves. The gas loses what room the liquid and the flow take."""
        fields, gas = (self.grid.block, fraction, expansion), (laws.packed, self.gas.fields.whole)
        with self.timed("thermodynamics"):
            properties.add_volumes_of_gas(*fields, np.array([1.0, -dt]), *gas)
        yield
        with self.timed("thermodynamics"):
            properties.add_volumes_of_gas(*fields, np.array([-1.0, 0.0]), *gas)

    @timed("thermodynamics")
    def finish(self, geometry: Geometry, laws: Laws, moved: bool, swells: bool) -> None:
        """After the sweeps. Unless it `swells`, the liquid of these `laws` just fills its volume."""
        if moved:
            self.fill_ghosts()
        if not swells:
            self.fill_mass(self.liquid, laws, geometry.fraction, geometry.band.spans)

    def _expire(self, geometry: Geometry) -> None:
        self.poison.everywhere(*self.gas.values)
        self.poison.near(geometry.band.region, *self.liquid.values)
