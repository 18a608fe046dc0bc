"""The steady flow of each phase, in a stream function and the vorticity, which eliminate the pressure.

With s the distance from the axis, the unknowns are f = 2 psi / s^2 and w = mu omega / s, which are smooth on
the axis and constant in a uniform stream and, for w, in Hill's vortex. L is `Mesh.azimuthal_laplacian`.
"""

from collections.abc import Callable

from pyhst.axisymmetric.groups import StreamGroups
from pyhst.axisymmetric.linearised import Linearised, pointwise
from pyhst.axisymmetric.mesh import ODD, Mesh, Vector
from pyhst.thermo.gas import Array


class LiquidFlow:
    """The circulation. Its f is that of mu_l u, which stays finite as the droplet becomes rigid."""

    def __init__(self, mesh: Mesh, groups: StreamGroups, stream: Linearised, vorticity: Linearised) -> None:
        self.mesh, self.stream, self.vorticity = mesh, stream, vorticity
        self._viscosity = 2 * groups.viscosity_ratio / groups.reynolds
        self._density = groups.density_ratio
        self._flow = mesh.solenoidal(stream)

    def polar_velocity(self) -> Linearised:
        return self._flow.polar / self._viscosity

    def surface_shear(self) -> Linearised:
        """mu (omega - 2 u_theta / r), as no liquid crosses the surface."""
        return (self.vorticity * self.mesh.sine - 2 * self._flow.polar)[self.mesh.surface]

    def stream_equation(self) -> Linearised:
        return self.mesh.azimuthal_laplacian(self.stream) / 2 + self.vorticity

    def vorticity_equation(self) -> Linearised:
        """rho u . grad (omega / s) = L w."""
        inertia = self.mesh.convection(self._flow, self.vorticity) * (self._density / self._viscosity**2)
        return inertia - self.mesh.azimuthal_laplacian(self.vorticity)


class GasFlow:
    """The gas's mass flux is that of its stream function, and the surface's flux m(theta) / r^2 outwards.

    `heat` and `vapour` are the temperature and the vapour fraction, scaled to 1 on the surface and 0 far
    away. Their equations then keep a meaning for an isothermal gas and a dilute vapour.
    """

    def __init__(
        self,
        mesh: Mesh,
        groups: StreamGroups,
        fields: tuple[Linearised, Linearised, Linearised, Linearised],
        surface_flux: Linearised,
    ) -> None:
        self.mesh, self.surface_flux = mesh, surface_flux
        self.stream, self.vorticity, self.heat, self.vapour = fields
        temperature = self.heat * (1 / groups.temperature_ratio - 1) + 1.0
        self._fraction = self.vapour * groups.surface_fraction
        gas = groups.gas_model()

        def local(law: Callable[[Array, Array, float], Array]) -> Linearised:
            return pointwise(lambda x, y: law(x, y, gas.pressure), temperature, self._fraction)

        self.density, self.viscosity = local(gas.density), local(gas.viscosity)
        self.conductivity, self._heat_capacity = local(gas.conductivity), local(gas.heat_capacity)
        self.vapour_conductance = self.density * local(gas.diffusivity)
        self._heat_capacity_difference = local(
            lambda heat, _, pressure: (
                gas.heat_capacity(heat, 1.0, pressure) - gas.heat_capacity(heat, 0.0, pressure)
            )
        )

        self._blowing = mesh.on_every_ring(surface_flux) / mesh.radius**2
        passing = mesh.solenoidal(self.stream)
        self.mass_flux = Vector(passing.radial + self._blowing, passing.polar)
        self.velocity = Vector(*(component / self.density for component in self.mass_flux))
        self._density_slope = mesh.gradient(self.density)
        self.kinetic_energy = self.velocity.dot(self.velocity) / 2
        self.divergence = -self.velocity.dot(self._density_slope) / self.density

    def surface_shear(self) -> Linearised:
        """mu (omega + 2 (du_r/dtheta - u_theta) / r)."""
        turning = self.mesh.gradient(self.velocity.radial).polar - self.velocity.polar
        return (self.vorticity * self.mesh.sine + 2 * self.viscosity * turning)[self.mesh.surface]

    def stream_equation(self) -> Linearised:
        """curl (rho u) = rho omega + grad rho x u, over s."""
        mesh = self.mesh
        sources = mesh.gradient(self._blowing).polar + self._density_slope.cross(self.velocity)
        rotation = self.density * self.vorticity / self.viscosity
        return mesh.azimuthal_laplacian(self.stream) / 2 + rotation + sources / mesh.axis_distance

    def vorticity_equation(self) -> Linearised:
        """The curl, over s, of the momentum equation with K = u^2 / 2:

        rho grad K + omega x rho u = -grad (p - 4/3 mu div u) - curl (mu omega)
                                     + 2 sum_j (d mu / dx_j) grad u_j - 2 (div u) grad mu.
        """
        mesh, gradient = self.mesh, self.mesh.gradient
        viscosity_slope = gradient(self.viscosity)
        axial, lateral = zip(mesh.cylindrical(viscosity_slope), mesh.cylindrical(self.velocity), strict=True)
        viscous_torque = 2 * (
            gradient(axial[0]).cross(gradient(axial[1]))
            + gradient(lateral[0], ODD).cross(gradient(lateral[1], ODD))
            - gradient(self.divergence).cross(viscosity_slope)
        )
        baroclinic_torque = -self._density_slope.cross(gradient(self.kinetic_energy))
        return (
            mesh.convection(self.mass_flux, self.vorticity / self.viscosity)
            - mesh.azimuthal_laplacian(self.vorticity)
            - (baroclinic_torque + viscous_torque) / mesh.axis_distance
        )

    def heat_equation(self) -> Linearised:
        """rho c_p u . grad T = div (k grad T) + rho D (c_pv - c_pg) grad Y . grad T."""
        mesh = self.mesh
        slopes = mesh.gradient(self._fraction).dot(mesh.gradient(self.heat))
        return (
            self._heat_capacity * mesh.convection(self.mass_flux, self.heat)
            - self._diffusion(self.conductivity, self.heat)
            - self.vapour_conductance * self._heat_capacity_difference * slopes
        )

    def vapour_equation(self) -> Linearised:
        """rho u . grad Y = div (rho D grad Y)."""
        convection = self.mesh.convection(self.mass_flux, self.vapour)
        return convection - self._diffusion(self.vapour_conductance, self.vapour)

    def diffusive_flux(self, coefficient: Linearised, field: Linearised) -> Linearised:
        """From the surface into the gas."""
        return -(coefficient * self.mesh.gradient(field).radial)[self.mesh.surface]

    def _diffusion(self, coefficient: Linearised, field: Linearised) -> Linearised:
        mesh = self.mesh
        return coefficient * mesh.laplacian(field) + mesh.gradient(coefficient).dot(mesh.gradient(field))
