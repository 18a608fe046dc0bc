"""What a solved stream gives: the values along the surface, and their integrals."""

import math

import numpy as np

from pyhst.axisymmetric.flows import GasFlow
from pyhst.axisymmetric.groups import StreamGroups
from pyhst.axisymmetric.mesh import ODD
from pyhst.axisymmetric.solution import StreamSolution, SurfaceValues
from pyhst.thermo.gas import Array


def measure(groups: StreamGroups, gas: GasFlow) -> StreamSolution:
    mesh, ring = gas.mesh, gas.mesh.surface
    sine, cosine = mesh.sine[ring], mesh.cosine[ring]

    def mean(values: Array) -> float:
        return mesh.surface_integral(values)[1] / 2

    # The flux is B times the scaled vapour's diffusion, and B / ln(1 + B) is 1 for a dilute vapour.
    driving = math.log1p(groups.spalding)
    vapour = gas.diffusive_flux(gas.vapour_conductance, gas.vapour).values * groups.reynolds * groups.schmidt
    sherwood = vapour * (groups.spalding / driving if driving else 1.0)
    nusselt = gas.diffusive_flux(gas.conductivity, gas.heat).values * groups.reynolds * groups.prandtl

    outward, polar = (component.values[ring] for component in gas.velocity)
    viscosity, divergence = gas.viscosity.values[ring], gas.divergence.values[ring]
    # du_r/dr, from div u and derivatives along the surface.
    stretching = divergence - 2 * outward - mesh.gradient(gas.velocity.polar, ODD).polar.values[ring]
    stretching -= polar * cosine / sine
    normal, shear = 2 * viscosity * (stretching - divergence / 3), gas.surface_shear().values
    pressure = mesh.surface_integral(-_pressure_slope(gas) / sine)[0] + 4 / 3 * viscosity * divergence
    pressure -= mean(pressure)

    # The sphere's area is 4 pi, and the unit of force pi / 2.
    pressure_drag = -8 * mean(pressure * cosine)
    friction_drag = 8 * mean(normal * cosine - shear * sine)
    recoil_drag = -8 * mean(gas.surface_flux.values * (outward * cosine - polar * sine))
    local = sherwood * driving, sherwood, nusselt, -polar, 2 * pressure, -2 * shear, 2 * normal
    return StreamSolution(
        flux=mean(sherwood) * driving,
        sherwood=mean(sherwood),
        nusselt=mean(nusselt),
        drag=pressure_drag + friction_drag + recoil_drag,
        pressure_drag=pressure_drag,
        friction_drag=friction_drag,
        recoil_drag=recoil_drag,
        circulation=-1.5 * mean(polar * sine),
        surface=SurfaceValues(180 - np.degrees(mesh.angles[::-1]), *(values[::-1] for values in local)),
    )


def _pressure_slope(gas: GasFlow) -> Array:
    """d(p - 4/3 mu div u)/dtheta on the surface, by the momentum equation of `GasFlow.vorticity_equation`."""
    mesh, gradient = gas.mesh, gas.mesh.gradient
    inertia = gas.density * gradient(gas.kinetic_energy).polar
    inertia += gas.mass_flux.radial * gas.vorticity / gas.viscosity * mesh.sine
    friction = (2 * gas.vorticity + gradient(gas.vorticity).radial) * mesh.sine
    # The viscosity is uniform along the surface, as the temperature and the vapour fraction are.
    friction += (
        2 * gradient(gas.viscosity).radial * (gradient(gas.velocity.radial).polar - gas.velocity.polar)
    )
    return (friction - inertia).values[mesh.surface]
