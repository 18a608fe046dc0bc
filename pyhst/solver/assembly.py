"""The stages that a case needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace

import numpy as np

from pyhst import thermo
from pyhst.case import Case
from pyhst.errors import InputError
from pyhst.grid import Array
from pyhst.solver.droplets import Droplets
from pyhst.solver.elements import Elements, pick
from pyhst.solver.flow.dense_momentum import DenseMomentum
from pyhst.solver.flow.forcing import LinearForcing
from pyhst.solver.flow.holding import Holding
from pyhst.solver.flow.momentum import Momentum
from pyhst.solver.flow.open_sides import OpenSides
from pyhst.solver.flow.projection import Projection
from pyhst.solver.flow.viscous_step import ViscousStep
from pyhst.solver.flow.weighted_projection import WeightedProjection
from pyhst.solver.interface.interface import Interface
from pyhst.solver.interface.tension import SurfaceTension
from pyhst.solver.phase_change.balance import InterfaceBalance
from pyhst.solver.phase_change.component_balance import ComponentBalance
from pyhst.solver.phase_change.stefan import StefanFlow
from pyhst.solver.points.exchange import Exchange
from pyhst.solver.points.points import Points
from pyhst.solver.scalars.components import Components
from pyhst.solver.scalars.phases import Tracer, diffusivities_in
from pyhst.solver.scalars.transport import Transport, initial_diffusivities, list_scalars
from pyhst.solver.stage import Stage
from pyhst.solver.state import DropletFields
from pyhst.solver.step import Flow
from pyhst.solver.thermodynamics.liquid_tables import FlowLaw, LiquidTables
from pyhst.solver.thermodynamics.tables import Tables
from pyhst.solver.thermodynamics.thermodynamics import Thermodynamics
from pyhst.solver.workspace import Workspace
from pyhst.thermo.blend import Component
from pyhst.thermo.from_case import point_model
from pyhst.thermo.radiation import Radiation

Models = tuple[thermo.GasModel, thermo.SaturationLaw | None, thermo.LiquidModel | None]


def flow_stages(workspace: Workspace, case: Case, gas_density: float) -> Flow:
    if case.liquid:
        projection: Projection = WeightedProjection(workspace, case.flow, gas_density, _is_held(case))
    else:
        projection = Projection(workspace, case.flow, gas_density)
    sides, viscous_step = OpenSides(workspace, case.flow), ViscousStep(workspace, case.flow.shear)
    forcing = LinearForcing(workspace, case) if case.flow.linear_forcing else None
    return Flow(Momentum(workspace, case), sides, viscous_step, projection, forcing)


def droplet_stages(
    workspace: Workspace, case: Case, models: Models, tracers: Sequence[Tracer]
) -> Droplets | None:
    """None for a gas alone."""
    _require_sound(tracers, case)
    (gas, saturation, liquid_model), liquid, physics = models, case.liquid, case.physics
    if liquid is None:
        return None
    components = liquid_components(case, (gas, saturation, liquid_model))
    saturation = (saturation or thermo.saturation_law(case)) if physics.evaporation == "saturation" else None
    thermal = physics.is_thermal or bool(tracers) or components.count > 1
    own = components.blend.components if components.names else ()
    tables = Tables(
        gas, saturation, liquid.temperature, physics.energy, diffusivities_in("gas", tracers), own
    )
    liquid_tables = LiquidTables(liquid, components, physics.energy, diffusivities_in("liquid", tracers))
    diffusivities = initial_diffusivities(gas, liquid, physics.energy, tracers) if thermal else (0.0, 0.0)
    transport = Transport(
        workspace, components, list_scalars(gas, components, physics, tracers), diffusivities
    )
    critical, radiation = (
        saturation.critical_temperature if saturation else math.inf,
        Radiation.from_case(case),
    )
    if components.count > 1:
        balance: InterfaceBalance = ComponentBalance(workspace, liquid, components, critical, radiation)
    else:
        balance = InterfaceBalance(
            workspace, liquid, getattr(physics.evaporation, "mass_flux", 0.0), critical, radiation
        )
    points = point_stage(workspace, case, components, tables, liquid_tables) if case.points else None
    return Droplets(
        Interface(
            workspace, case.flow.shear, _stream_axis(case) if _is_held(case) or case.flow.inflow else None
        ),
        transport,
        balance,
        StefanFlow(workspace),
        Thermodynamics(workspace, tables, liquid_tables, thermal, transport.vapour, case.is_vented),
        DenseMomentum(workspace, case.flow, gas.initial_density, liquid.density),
        SurfaceTension(
            workspace, liquid.surface_tension, _on_interface(liquid_tables.surface_tension, balance)
        ),
        Holding(workspace, case) if _is_held(case) else None,
        points,
    )


def point_stage(
    workspace: Workspace, case: Case, components: Components, tables: Tables, liquid_tables: LiquidTables
) -> Points:
    assert case.points is not None
    blend = components.blend
    if not components.names:
        blend = replace(blend, components=[replace(blend.components[0], saturation=tables.saturation)])
    model = point_model(case, tables.gas, blend, case.points.correlation)
    makes_heat = case.physics.energy and not liquid_tables.span
    return Points(Exchange(workspace, model, components, case.flow, makes_heat), case)


def liquid_components(case: Case, models: Models) -> Components:
    """A pure liquid is a blend of one."""
    (gas, saturation, liquid_model), liquid = models, case.liquid
    assert liquid is not None
    if blend := thermo.liquid_blend(case):
        if type(gas) is not thermo.GAS_MODELS[case.gas.model] or saturation or liquid_model:
            raise InputError(
                "liquid.component: gas_model, saturation_law and liquid_model each describe one component, "
                "so a liquid of several takes its laws from the case alone."
            )
        return Components(blend)
    flow = liquid.viscosity, liquid.surface_tension, liquid.variable_properties == "all"
    pure = Component("", thermo.liquid_properties(case, gas, liquid_model), gas, None, *flow)
    return Components(thermo.Blend([pure], liquid.temperature, np.ones(1), np.array([gas.vapour_fraction])))


def _on_interface(law: FlowLaw | None, balance: InterfaceBalance) -> Callable[[Elements], Array] | None:
    """For cells of the band."""
    temperature = balance.fields["interface_temperature"]
    return law and (lambda cells: law(pick(temperature, cells), balance.composition(cells)))


def _is_held(case: Case) -> bool:
    """A held droplet's force is that of a single step, in which no error may wait for the next to undo it."""
    return any(droplet.held for droplet in case.droplet)


def _stream_axis(case: Case) -> int:
    stream = case.flow.inflow or getattr(case.flow.initial, "velocity", None) or case.flow.gravity
    return max(case.domain.axes, key=lambda axis: abs(stream[axis]))


def _require_sound(tracers: Sequence[Tracer], case: Case) -> None:
    for tracer in tracers:
        if case.liquid is None:
            raise InputError(f"tracers: {tracer.name!r} needs a case with a liquid, which has the phases.")
        if case.points and tracer.phase == "liquid":
            raise InputError(
                f"tracers: {tracer.name!r} is in the liquid, and point droplets carry no tracers."
            )
        if not (isinstance(tracer.name, str) and tracer.name):
            raise InputError(f"tracers: {tracer.name!r} is no name.")
        is_sound = isinstance(tracer.diffusivity, int | float) and 0 <= tracer.diffusivity < math.inf
        if tracer.phase not in ("gas", "liquid") or not is_sound:
            raise InputError(
                f"tracers: {tracer.name!r} needs the phase gas or liquid, and a diffusivity of 0 or more."
            )


def require_own_names(tracers: Sequence[Tracer], stages: Sequence[Stage], shown: Sequence[str]) -> None:
    """A tracer is read and stored under its name, beside the fields that are `shown`."""
    taken = {*shown, *(each.name for each in fields(DropletFields))}
    taken.update(*(stage.stored_fields() for stage in stages if not isinstance(stage, Transport)))
    for tracer in tracers:
        if tracer.name in taken:
            raise InputError(f"tracers: {tracer.name!r} is the name of another field.")
        taken.add(tracer.name)
