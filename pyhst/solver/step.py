"""The time step."""

from dataclasses import replace
from typing import NamedTuple

from pyhst.grid import Array
from pyhst.solver.droplets import Droplets
from pyhst.solver.flow.forcing import LinearForcing
from pyhst.solver.flow.mass_flux import MassFlux
from pyhst.solver.flow.momentum import Momentum
from pyhst.solver.flow.open_sides import OpenSides
from pyhst.solver.flow.projection import Projection
from pyhst.solver.flow.viscous_step import ViscousStep
from pyhst.solver.interface.band import UPPER_FACES
from pyhst.solver.material import Material
from pyhst.solver.scalars.layers import Layers
from pyhst.solver.stage import Step


class Flow(NamedTuple):
    """The stages of a gas alone, which a case with a liquid has too."""

    momentum: Momentum
    open_sides: OpenSides
    viscous_step: ViscousStep
    projection: Projection
    forcing: LinearForcing | None


def advance(flow: Flow, droplets: Droplets | None, material: Material, step: Step) -> None:
    """One step, with the `material` of its start. `droplets` is None for a gas alone."""
    momentum, open_sides, viscous_step, projection, forcing = flow
    velocity, workspace = momentum.velocity, momentum.workspace
    with workspace.lend():
        if forcing:
            forcing.control(velocity, droplets.transport.gas.mass if droplets else material.density, step)
        on_sides = open_sides.begin(velocity, material, step)
        start = viscous_step.begin(velocity, step) if step.viscosity else None
        if droplets:
            with workspace.lend():
                material = move_phases(droplets, momentum, projection.pressure, material, step)
        else:
            momentum.predict(material, projection.pressure, None, None, step)
        for force in droplets.forces if droplets else [projection]:
            force.accelerate(velocity, material, step)
        open_sides.finish(on_sides, velocity, material)
        projection.push(velocity, material, step)
        if forcing:
            forcing.accelerate(velocity, material, step)
        if start:
            with open_sides.relaxing(velocity, material, step):
                viscous_step.finish(start, velocity, material, step)
            projection.add_viscous_pressure(velocity, material)
        projection.project(velocity, material, step)
    if droplets:
        droplets.observe_held(velocity, step.dt)


def move_phases(
    droplets: Droplets, momentum: Momentum, pressure: Array, material: Material, step: Step
) -> Material:
    """Move the mass of both phases with all that it holds, and return the new material."""
    interface, transport, balance, stefan, model, dense_momentum, *_ = droplets
    velocity, geometry, gas = momentum.velocity, material.two_phases, transport.gas
    if points := droplets.points:
        points.advance(droplets.fluid(velocity), step)
    dense = dense_momentum.load(velocity, material, momentum.acceleration, step)
    slip = dense_momentum.separate(dense, velocity, material, (gas.mass, balance.evaporation), step)
    due = model.bound_volumes(geometry.band.cells, step.dt), slip.volumes
    if model.thermal:
        layers, stefan_masses = exchange(droplets, due, step)
        for sweep in (
            transport.stir(velocity, material, layers, model.laws[1], step) if step.speedup > 1 else ()
        ):
            # It has no divergence of its own to correct for.
            dense_momentum.carry(dense, replace(sweep, courant=0.0), velocity, geometry)
        moved = MassFlux(geometry, gas.mass, dense_momentum.gas_density, stefan_masses)
        for sweep in interface.advect(velocity, step):
            dense_momentum.carry(dense, sweep, velocity, geometry)
            transport.carry(sweep, layers, model.laws, velocity[2], moved)
        if not momentum.case.physics.is_thermal:
            # Tracers alone leave the gas its density.
            moved.take_velocity(velocity)
    else:
        stefan_masses = stefan.displace(geometry, gas, model.laws[0], due, step)
        moved = MassFlux(geometry, gas.mass, dense_momentum.gas_density, stefan_masses)
        moved.take_velocity(velocity)
        with transport.carrying_mass_alone(geometry.fraction, model.expansion, model.laws[0], step.dt):
            for sweep in interface.advect(velocity, step):
                dense_momentum.carry(dense, sweep, velocity, geometry)
    dense_momentum.lead(dense, velocity)
    momentum.predict(material, pressure, dense, moved, step)
    geometry = droplets.locate()
    transport.finish(geometry, model.laws[1], model.thermal, model.swells)
    dense_momentum.blend(dense, velocity, geometry, gas.mass, material.liquid_density)
    if points:
        geometry = droplets.couple_points(points, velocity, step.dt)
    return model.update(transport.phases, geometry, step.dt)


def exchange(droplets: Droplets, due: tuple[Array, Array], step: Step) -> tuple[Layers, Array]:
    """Pass heat and vapour within and between the phases, where they are at the start of the step.

    Returns their boundary layers, and the masses that the Stefan flow took through the band's faces.
    """
    interface, transport, balance, stefan, model, *_ = droplets
    layers = transport.fit_layers(interface.geometry, balance.fields)
    stefan_masses = layers.band.empty(UPPER_FACES)
    with transport.workspace.lend():
        condensing = balance.expected_condensation(interface.geometry, step)
        gas, liquid = steps = transport.begin_diffusion(layers, model.laws, condensing, step)
        pieces = balance.open_pieces(steps, model, step)
        transport.diffuse_bulk(steps, pieces.couple, model.compression_work, step)
        balance.solve(pieces, steps, model, step)
        if liquid.laws.species_carry_heat:
            stefan.carry_in_liquid(liquid)
        transport.settle(liquid)
        interface.recede(balance.receded_fractions(liquid, model.swells))
        layers.recede()
        stefan.blow(gas, *due, step, stefan_masses)
        transport.settle(gas)
        balance.record(pieces, gas, model, step)
    transport.continue_phases(interface.geometry, balance.fields, model.laws)
    return layers, stefan_masses
