"""The small oscillations of a viscous sphere or cylinder in a viscous gas, from the linearised equations."""

import numpy as np

from pyhst.case import Case

MODE = 2


def complex_frequency(case: Case) -> complex:
    """s in exp(s t) for the droplet's second mode: minus the damping rate, plus i times the frequency.

    Each fluid has a potential flow and a vortical one. Their four amplitudes must match the velocity and the
    stress across the interface, so s is a root of a determinant.
    """
    from scipy.optimize import newton
    from scipy.special import ive, kve

    liquid, radius, extra = case.liquid, case.droplet[0].diameter / 2, 0 if case.domain.planar else 1
    assert liquid is not None
    # Minus the eigenvalue of the Laplacian on the unit sphere or circle, and the order of the Bessel
    # functions.
    harmonic, order = MODE * (MODE + extra), MODE + extra / 2
    stiffness = liquid.surface_tension * (harmonic - 1 - extra) / radius
    fluids = (1, liquid.density, liquid.viscosity), (-1, case.gas_density, case.gas.viscosity)

    def determinant(rate: complex) -> complex:
        """The rows are R u_r, R u_t, R^2 times the shear stress and R^2 times the normal stress."""
        columns = []
        for side, density, viscosity in fluids:
            power, q = MODE if side > 0 else -MODE - extra, radius * np.sqrt(rate * density / viscosity)
            bessel = ive if side > 0 else kve
            slope = side * q * bessel(order + 1, q) / bessel(order, q) + MODE
            normal = density * rate * radius**2 + 2 * viscosity * power * (power - 1)
            shear = viscosity * (q**2 + 2 * harmonic - 2 * slope - 2 * extra)
            columns.append(side * np.array([power, 1, 2 * viscosity * (power - 1), normal]))
            columns.append(
                side * np.array([harmonic, slope + extra, shear, 2 * viscosity * harmonic * (slope - 1)])
            )
        matrix = np.array(columns).T
        matrix[3, :2] += stiffness * matrix[0, :2] / rate
        return complex(np.linalg.det(matrix))

    inertia = radius**2 * (liquid.density / MODE + case.gas_density / (MODE + extra))
    inviscid = np.sqrt(stiffness / inertia)
    return complex(newton(determinant, (1j - 0.01) * inviscid, x1=(0.99j - 0.02) * inviscid))
