"""The discrete problem: both phases' meshes and unknowns, and the conditions on the surface and far away."""

import math
from itertools import pairwise

import numpy as np

from pyhst.axisymmetric.flows import GasFlow, LiquidFlow
from pyhst.axisymmetric.groups import StreamGroups
from pyhst.axisymmetric.linearised import Linearised
from pyhst.axisymmetric.mesh import Mesh, resampled
from pyhst.thermo.gas import Array

FAR = 40.0  # radii to the outer boundary; more in a slow stream, whose disturbance decays only as 1/r
CORE = 0.02  # radius of the liquid's last ring, inside which the fields are taken as uniform
LAYER = 0.2  # radii from the surface within which the rings are nearly even
GAS_LAYER = 0.8  # the same for a thinner boundary layer in the gas, in units of R Pe^(-1/2)


class StreamSystem:
    """A state is the liquid's f and w, the gas's f, w, heat and vapour, and the surface's mass flux."""

    def __init__(self, groups: StreamGroups, points: int) -> None:
        self.groups, self.points = groups, points
        peclet = groups.reynolds * max(1.0, groups.schmidt, groups.prandtl)
        far, layer = FAR * (1 + 2 * groups.reynolds**-0.5), min(LAYER, GAS_LAYER / math.sqrt(peclet))
        self.gas = Mesh(2 * points + 1, points, far, layer)
        self.liquid = Mesh(3 * points // 4 + 1, points, CORE, LAYER)
        self._shapes = 2 * [self.liquid.shape] + 4 * [self.gas.shape] + [(1, points)]
        starts = np.cumsum([0, *map(math.prod, self._shapes)])
        self.fields = [slice(start, stop) for start, stop in pairwise(starts)]
        self._far_density = groups.gas_model().initial_density

    def first_guess(self) -> Array:
        """Stokes's flow past a very viscous droplet, and diffusion in still gas."""
        decay = 1 / self.gas.radius
        stream = self._far_density * (1 - 1.5 * decay + 0.5 * decay**3)
        vorticity = -3 / self.groups.reynolds * decay**3
        hill = np.concatenate([self.liquid.radius**2 - 1, np.full(self.liquid.size, -5.0)])
        flux = np.zeros_like(self.gas.angles)
        return np.concatenate([hill / self.groups.reynolds, stream, vorticity, decay, decay, flux])

    def adopt(self, other: "StreamSystem", state: Array) -> Array:
        """The state of a system with another number of points, interpolated."""
        parts = zip(other.fields, other._shapes, self._shapes, strict=True)
        return np.concatenate([resampled(state[field], old, new) for field, old, new in parts])

    def flows(self, state: Array) -> tuple[LiquidFlow, GasFlow]:
        unknowns = Linearised.unknowns(state)
        inner_stream, inner_vorticity, stream, vorticity, heat, vapour, flux = (
            unknowns[field] for field in self.fields
        )
        return (
            LiquidFlow(self.liquid, self.groups, inner_stream, inner_vorticity),
            GasFlow(self.gas, self.groups, (stream, vorticity, heat, vapour), flux),
        )

    def residual(self, state: Array) -> Linearised:
        liquid, gas = self.flows(state)
        groups, inner, outer = self.groups, self.liquid, self.gas

        # The surface is a streamline of both stream functions. The phases share its speed and shear.
        slip = gas.velocity.polar[outer.surface] - liquid.polar_velocity()[inner.surface]
        shear_jump = gas.surface_shear() - liquid.surface_shear()
        # No inert gas crosses it: m (1 - Y) = -rho D dY/dr.
        diffusion = gas.diffusive_flux(gas.vapour_conductance, gas.vapour) * groups.surface_fraction
        inert_flux = gas.surface_flux * (1 - groups.surface_fraction) - diffusion

        # Far away the stream is disturbed only radially, by a source and the inflow of the wake.
        far_stream = self._decay(gas.stream - self._far_density, 2, 0.0)
        far_vorticity = self._decay(gas.vorticity, 3, groups.reynolds)
        far_heat = self._decay(gas.heat, 1, groups.reynolds * groups.prandtl)
        far_vapour = self._decay(gas.vapour, 1, groups.reynolds * groups.schmidt)
        core_stream, core_vorticity = (
            inner.gradient(field).radial for field in (liquid.stream, liquid.vorticity)
        )
        return Linearised.joined(
            [
                inner.bounded(liquid.stream, liquid.stream_equation(), core_stream),
                inner.bounded(shear_jump, liquid.vorticity_equation(), core_vorticity),
                outer.bounded(gas.stream, gas.stream_equation(), far_stream),
                outer.bounded(slip, gas.vorticity_equation(), far_vorticity),
                outer.bounded(gas.heat - 1.0, gas.heat_equation(), far_heat),
                outer.bounded(gas.vapour - 1.0, gas.vapour_equation(), far_vapour),
                inert_flux,
            ]
        )

    def _decay(self, field: Linearised, power: int, peclet: float) -> Linearised:
        """Zero for Oseen's far field r^-power exp(-Pe r (1 - cos theta) / 4), upstream and in the wake."""
        rate: Array = power / self.gas.radius + peclet * (1 - self.gas.cosine) / 4
        return self.gas.gradient(field).radial + field * rate
