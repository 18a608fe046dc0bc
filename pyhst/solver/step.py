"""The time step."""

from typing import NamedTuple

from pyhst.grid.stack import Stack
from pyhst.solver.droplets import Droplets
from pyhst.solver.flow.momentum import Momentum
from pyhst.solver.flow.open_sides import OpenSides
from pyhst.solver.flow.projection import Projection
from pyhst.solver.flow.viscous_step import ViscousStep
from pyhst.solver.material import Material
from pyhst.solver.scalars.layers import Layers
from pyhst.solver.stage import Step


class Flow(NamedTuple):
    """The stages of every case."""

    momentum: Momentum
    open_sides: OpenSides
    viscous_step: ViscousStep
    projection: Projection


def advance(flow: Flow, droplets: Droplets | None, material: Material, step: Step) -> None:
    """One step, with the `material` of its start. `droplets` is None for a gas alone."""
    momentum, open_sides, viscous_step, projection = flow
    velocity, workspace = momentum.velocity, momentum.workspace
    with workspace.lend():
        dense, on_sides = None, open_sides.begin(velocity, material, step)
        if droplets:
            interface, transport, _, stefan, thermodynamics, dense_momentum, *_ = droplets
            dense = dense_momentum.load(velocity, material, momentum.acceleration, step)
            with workspace.lend():
                layers = exchange(droplets, velocity, material, step) if thermodynamics.thermal else None
                for sweep in interface.advect(velocity, step):
                    dense_momentum.carry(dense, sweep, velocity, material.two_phases)
                    if layers:
                        transport.carry(sweep, layers, thermodynamics.laws, velocity[2])
        start = viscous_step.begin(velocity, step) if step.viscosity else None
        momentum.predict(material, projection.pressure, dense, step)
        if droplets and dense:
            geometry = droplets.locate()
            dense_momentum.blend(dense, velocity, geometry, material)
            if layers:
                stefan.convect_velocity(velocity, geometry, material.density, step)
            transport.finish(geometry, thermodynamics.laws, thermodynamics.thermal, thermodynamics.swells)
            material = thermodynamics.update(transport.phases, geometry, step.dt)
        for force in droplets.forces if droplets else [projection]:
            force.accelerate(velocity, material, step)
        open_sides.finish(on_sides, velocity, material)
        projection.push(velocity, material, step)
        if start:
            with open_sides.relaxing(velocity, material, step):
                viscous_step.finish(start, velocity, material, step)
            projection.add_viscous_pressure(velocity, material)
        projection.project(velocity, material, step)
    if droplets:
        droplets.observe_held(velocity, step.dt)


def exchange(droplets: Droplets, velocity: Stack, material: Material, step: Step) -> Layers:
    """Pass heat and vapour within and between the phases, where they are at the start of the step."""
    interface, transport, balance, stefan, model, *_ = droplets
    layers = transport.fit_layers(interface.geometry, balance.fields)
    with transport.workspace.lend():
        slips = stefan.find_slips(velocity, material, step)
        condensing = balance.expected_condensation(interface.geometry, step)
        gas, liquid = steps = transport.begin_diffusion(layers, model.laws, condensing, step)
        pieces = balance.open_pieces(steps, model, step)
        transport.diffuse_bulk(steps, pieces.couple, model.numbers.compression, step)
        balance.solve(pieces, steps, model, step)
        transport.settle(liquid)
        interface.recede(balance.receded_fractions(liquid, model.swells))
        layers.recede()
        stefan.blow(gas, material.expansion, slips, step)
        transport.settle(gas)
        balance.record(pieces, gas, model, step)
    transport.continue_phases(interface.geometry, balance.fields, model.laws)
    return layers
