"""Classical estimates of a sphere's evaporation constant K = -d(d^2)/dt, in any consistent units.

They are those of Scapin et al. (J. Fluid Mech., 2022, section 4); docs/report.md lists where they differ
from the printed forms. Every function takes floats or arrays.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def fitted_constant(time: ArrayLike, squared_diameter: ArrayLike) -> float:
    """K of the least-squares line d^2 = a - K t; NaN without two distinct times."""
    times, squares = np.asarray(time, dtype=float), np.asarray(squared_diameter, dtype=float)
    if times.size < 2 or np.ptp(times) == 0:
        return math.nan
    centred = times - times.mean()
    return float(centred @ (squares.mean() - squares) / (centred @ centred))


def spalding_number(surface_fraction: ArrayLike, far_fraction: ArrayLike = 0.0) -> Array:
    """B_M = (Y_surface - Y_far) / (1 - Y_surface)."""
    surface = np.asarray(surface_fraction, dtype=float)
    return np.asarray((surface - np.asarray(far_fraction)) / (1 - surface))


def film_constant(
    spalding: ArrayLike, diffusivity: ArrayLike, density_ratio: ArrayLike, sherwood: ArrayLike = 2.0
) -> Array:
    """K = 4 Sh D ln(1 + B_M) / (rho_l / rho_g): the paper's K_0 with Sh = 2, K_L with Sh_RM."""
    return np.asarray(4 * np.multiply(sherwood, diffusivity) * np.log1p(spalding) / np.asarray(density_ratio))


def blowing_factor(spalding: ArrayLike) -> Array:
    """ln(1 + B_M) / B_M, which tends to 1 without a Stefan flow."""
    number = np.asarray(spalding, dtype=float)
    return np.asarray(np.divide(np.log1p(number), number, out=np.ones_like(number), where=number != 0))


def ranz_marshall_sherwood(reynolds: ArrayLike, schmidt: ArrayLike, spalding: ArrayLike = 0.0) -> Array:
    """Sh_RM = 2 + 0.552 Re^0.5 Sc^0.33 / F, with the film thickened by F = (1 + B)^0.7 ln(1 + B) / B."""
    thickening = np.add(1.0, spalding) ** 0.7 * blowing_factor(spalding)
    return np.asarray(2 + 0.552 * np.sqrt(reynolds) * np.power(schmidt, 0.33) / thickening)


def equator_speed(reynolds: float, viscosity_ratio: float) -> float:
    """Of a droplet's circulation, over the stream's speed: Hadamard's, with the stress of a boundary layer.

    That stress is 1 + 0.26 Re^0.5 times Stokes's, from a rigid sphere's friction drag at Re = 100 to 200.
    """
    thinning = 1 + 0.26 * math.sqrt(reynolds)
    return thinning / (2 * (1 + viscosity_ratio + 0.3 * (thinning - 1)))


def circulating_sherwood(reynolds: float, schmidt: float, viscosity_ratio: float) -> float:
    """Ranz and Marshall's or, if larger, Boussinesq's 1.13 Pe^0.5 scaled to the speed of the surface."""
    mobile = 2 + 1.13 * math.sqrt(reynolds * schmidt * equator_speed(reynolds, viscosity_ratio) / 1.5)
    return max(mobile, float(ranz_marshall_sherwood(reynolds, schmidt)))


def gradient_sherwood(film_sherwood: ArrayLike, spalding: ArrayLike, far_fraction: ArrayLike = 0.0) -> Array:
    """Sh = m d / (rho D (Y_surface - Y_far)), as runs store it, from Sh = m d / (rho D ln(1 + B_M))."""
    stefan = np.add(1.0, spalding) * blowing_factor(spalding) / np.subtract(1.0, far_fraction)
    return np.asarray(np.asarray(film_sherwood) * stefan)


def stefan_velocity(spalding: ArrayLike, diffusivity: ArrayLike, diameter: ArrayLike) -> Array:
    """V_r = 2 D ln(1 + B_M) / d, with which the gas leaves a sphere at Sh = 2."""
    return np.asarray(2 * np.divide(diffusivity, diameter) * np.log1p(spalding))


def damkoehler_number(
    diameter: ArrayLike, dissipation: ArrayLike, sherwood: ArrayLike, velocity: ArrayLike
) -> Array:
    """Da_v: the eddy time (d^2 / epsilon)^(1/3) over the time d / ((Sh_RM - 2) V_r) to cross the film."""
    eddy_time = np.cbrt(np.square(diameter) / np.asarray(dissipation))
    return np.asarray(eddy_time * np.subtract(sherwood, 2.0) * np.divide(velocity, diameter))


def turbulent_factor(damkoehler: ArrayLike) -> Array:
    """K / K_L = 0.74 Da_v^-0.115."""
    return np.asarray(0.74 * np.power(damkoehler, -0.115))


def deformation_time_ratio(
    constant: ArrayLike, density: ArrayLike, shear: ArrayLike, diameter: ArrayLike, tension: ArrayLike
) -> Array:
    """The deformation time rho_g S d^3 / sigma over the evaporation time d^2 / K."""
    return np.asarray(
        np.multiply(density, np.abs(shear)) * np.multiply(diameter, constant) / np.asarray(tension)
    )
