"""The stages of a case with a liquid, and how they meet outside a step."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pyhst.grid import Array
from pyhst.grid.stack import Stack
from pyhst.solver.elements import flat
from pyhst.solver.failures import refuse_liquid_at_inflow
from pyhst.solver.flow.dense_momentum import DenseMomentum
from pyhst.solver.flow.holding import Holding
from pyhst.solver.interface.geometry import Geometry
from pyhst.solver.interface.interface import Interface
from pyhst.solver.interface.tension import SurfaceTension
from pyhst.solver.material import Material
from pyhst.solver.phase_change.balance import InterfaceBalance
from pyhst.solver.phase_change.stefan import StefanFlow
from pyhst.solver.points.cloud import Fluid
from pyhst.solver.points.points import Points
from pyhst.solver.scalars.transport import Transport
from pyhst.solver.stage import Step
from pyhst.solver.thermodynamics.thermodynamics import Thermodynamics


class Force(Protocol):
    """Adds its impulse to the velocity, where the step has left the interface."""

    def accelerate(self, velocity: Sequence[Array], material: Material, step: Step) -> None: ...


class Droplets(NamedTuple):
    interface: Interface
    transport: Transport
    balance: InterfaceBalance
    stefan: StefanFlow
    thermodynamics: Thermodynamics
    dense_momentum: DenseMomentum
    tension: SurfaceTension
    holding: Holding | None
    points: Points | None

    @property
    def forces(self) -> list[Force]:
        return [self.tension, *filter(None, [self.holding])]

    @property
    def geometry(self) -> Geometry:
        return self.interface.geometry

    @property
    def material(self) -> Material:
        return self.thermodynamics.material(self.geometry)

    def fluid(self, velocity: Stack) -> Fluid:
        model = self.thermodynamics
        surface = getattr(self.balance, "composition", None), self.balance.fields["interface_temperature"]
        phases, rates = self.transport.phases, (self.balance.evaporation, self.balance.evaporating)
        return Fluid(velocity, *phases, model.laws, self.geometry, model.pressure, *surface, *rates)

    def couple_points(self, points: Points, velocity: Stack, dt: float) -> Geometry:
        """Once the phases have moved. Returns the geometry that hand-overs and joinings leave."""
        held = self.holding.centres if self.holding else np.zeros((3, 0))
        points.couple(self.fluid(velocity), held, self.locate, dt)
        self.transport.fill_ghosts()
        self.thermodynamics.suspend(points.numbers.point_volume, points.numbers.point_mass)
        return self.geometry

    def locate(self, anywhere: bool = False, restored: bool = False, wide: bool = False) -> Geometry:
        """Find the interface where it now is, and let the stages follow it."""
        geometry = self.interface.locate(anywhere, restored, wide)
        for stage in (self.transport, self.balance, self.stefan, self.tension):
            stage.follow(geometry)
        refuse_liquid_at_inflow(self.interface.grid, geometry.fraction)
        return geometry

    def weigh_phases(self, new_liquid: bool = False) -> None:
        """Give the phases the masses of their present states, at the present pressure."""
        if self.points:
            self.thermodynamics.suspend(self.points.numbers.point_volume, self.points.numbers.point_mass)
            self.thermodynamics.make_room(self.transport.phases, self.geometry)
        self.transport.start(self.interface.fraction, self.thermodynamics.laws)
        self.thermodynamics.start(self.transport.phases, self.geometry, new_liquid)

    def start(self, new_liquid: bool) -> None:
        """Take the fields as they are for an initial state."""
        geometry, model = self.locate(anywhere=True), self.thermodynamics
        self.weigh_phases(new_liquid)
        self.balance.start(geometry, self.transport.phases, model.laws[0], model)

    def restore(self) -> None:
        """Rebuild what a checkpoint leaves out."""
        geometry = self.locate(anywhere=True, restored=True, wide=self._has_wide_band())
        self.transport.fill_ghosts()
        self.thermodynamics.tabulate()
        self.thermodynamics.mix(self.transport.phases, geometry)
        self.thermodynamics.find_ranges(self.transport.phases, geometry)
        self.balance.restore(geometry)

    def _has_wide_band(self) -> bool:
        """Whether the restored fields of the interface reach beyond the band."""
        band = self.interface.locate(anywhere=True, restored=True).band
        beyond = (self.interface.curvature != 0) | (self.balance.fields["mass_flux"] != 0)
        flat(beyond)[band.cells - 1] = False
        return bool(band.grid.communicator.max(float(band.grid.interior(beyond).any())))

    def forget_outflow(self) -> None:
        self.interface.forget_outflow()
        self.transport.forget_outflow()
        if self.points:
            self.points.forget_step()

    def observe_held(self, velocity: Sequence[Array], dt: float) -> None:
        """After a step of `dt`, or at the start if that is 0."""
        if self.holding:
            self.holding.observe(velocity, self.geometry, self.transport.liquid.mass, dt)

    def totals(self) -> dict[str, float]:
        found, geometry = self.balance.numbers, self.geometry
        totals = self.thermodynamics.totals(self.transport.phases, geometry)
        totals = (
            totals
            | self._of_components(totals["liquid_mass"])
            | {
                "interface_area": self.interface.grid.communicator.sum(float(geometry.areas().sum())),
                "evaporation_rate": found.evaporation_rate,
                "interface_temperature": found.interface_temperature,
                "interface_vapour_fraction": found.interface_vapour_fraction,
            }
        )
        return self._with_points(totals, self.points) if self.points else totals

    def _with_points(self, totals: dict[str, float], points: Points) -> dict[str, float]:
        numbers, volume = points.numbers, totals["liquid_volume"]
        added = {
            "liquid_volume": numbers.point_volume,
            "liquid_mass": numbers.point_mass,
            "evaporation_rate": numbers.point_evaporation_rate,
        }
        masses = points.contents(self.thermodynamics.laws[1]).tolist()
        added |= {
            f"liquid_mass_{name}": mass for name, mass in zip(points.components.names, masses, strict=False)
        }
        totals = totals | {name: totals[name] + value for name, value in added.items()}
        if numbers.point_count:
            warmth = np.nan_to_num(totals["liquid_temperature"]) * volume
            warmth += numbers.point_temperature * numbers.point_volume
            totals["liquid_temperature"] = float(warmth / totals["liquid_volume"])
        return totals | {"point_count": numbers.point_count, "point_mass": numbers.point_mass}

    def _of_components(self, liquid_mass: float) -> dict[str, float]:
        model, components = self.thermodynamics, self.transport.components
        if not components.names:
            return {}
        gas, liquid = model.contents(self.transport.phases, self.geometry)
        columns = {
            "liquid_mass": components.in_liquid(model.numbers.liquid_speedup * liquid, liquid_mass),
            "vapour_mass": components.in_gas(gas),
            "interface_composition": getattr(self.balance.numbers, "interface_composition", [1.0]),
        }
        return {
            f"{kind}_{name}": float(value)
            for kind, values in columns.items()
            for name, value in zip(components.names, values, strict=True)
        }
