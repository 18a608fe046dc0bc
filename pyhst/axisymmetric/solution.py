"""The records that `solve_stream` returns."""

from dataclasses import dataclass, field

from pyhst.thermo.gas import Array


@dataclass(frozen=True)
class SurfaceValues:
    """The gas's side of the surface, from front to rear. Stresses are over rho U^2 / 2."""

    angle: Array  # in degrees from the front
    flux: Array
    sherwood: Array
    nusselt: Array
    speed: Array  # towards the rear, over U
    pressure: Array  # less its mean
    shear_stress: Array  # towards the rear
    normal_stress: Array  # the viscous one, outwards


@dataclass(frozen=True)
class StreamSolution:
    """Means over the surface, and forces over rho U^2 pi d^2 / 8. Properties are the dry far gas's."""

    flux: float  # the mass flux, times d / (rho D)
    sherwood: float  # flux / ln(1 + B)
    nusselt: float  # the conduction from the gas, times d / (k (T_far - T_surface))
    drag: float  # the sum of the next three
    pressure_drag: float
    friction_drag: float  # of the shear and normal viscous stresses
    recoil_drag: float  # of the momentum that the vapour carries off
    circulation: float  # the equatorial speed, over U, of the Hill's vortex that best fits the surface
    surface: SurfaceValues = field(repr=False)
