"""Appendix C.1 of the paper: a planar droplet with a prescribed mass flux pressurises a closed box."""

import math

import numpy as np

from pyhst.case import Case
from pyhst.solver import Solver
from pyhst.thermo.gas import Array
from pyhst.validation.cases import bundled
from pyhst.validation.outcome import Outcome, Panel, at_most
from pyhst.validation.runs import record

TIME_PER_RATIO = 0.175  # the case's mass flux takes this times the density ratio to bring d/d0 to 0.3


def prescribed_flux(full: bool) -> Outcome:
    """Appendix C.1: diameter and pressure under a prescribed mass flux, isothermal and adiabatic."""
    checks = []
    size, pressure = Panel("t", "$d/d_0$"), Panel("t", "$p_{th}/p_{th,0}$")
    variants = [(ratio, energy) for ratio in (10, 50, 100) for energy in (False, True)]
    for ratio, energy in variants if full else [(50, False), (50, True)]:
        changes = {"liquid.density": ratio, "physics.energy": energy, "time.end": TIME_PER_RATIO * ratio}
        coarse = {} if full else {"domain.cells": [64, 1, 64], "time.end": TIME_PER_RATIO * ratio / 2}
        case = bundled("prescribed_flux", {**changes, **coarse})
        run = record(Solver(case))
        label = f"ratio {ratio}, {'adiabatic' if energy else 'isothermal'}"
        measured = np.sqrt(run["d2"]), run["thermodynamic_pressure"]
        exact = exact_solution(case, run["time"])
        for name, panel, values, expected in zip(
            ("d", "p_th"), (size, pressure), measured, exact, strict=True
        ):
            checks.append(
                at_most(
                    f"{label}: largest relative error of {name}", np.abs(values / expected - 1).max(), 0.01
                )
            )
            panel.add(label, run["time"], values)
            panel.add("exact", run["time"], expected, reference=True)
    return Outcome(checks, [size, pressure])


def exact_solution(case: Case, times: Array) -> tuple[Array, Array]:
    """d / d0 and p_th for equal molar masses, without conduction or latent heat.

    Adiabatic: V_g dp/dt = gamma m A (R T_0 / M - p / rho_l), and dV_g/dt = m A / rho_l, so that
    (rho_l R T_0 / M - p) V_g^gamma is constant. Isothermal: the same with gamma = 1.
    """
    assert case.liquid is not None and not isinstance(case.physics.evaporation, str)
    gas, liquid_density, initial_diameter = case.gas, case.liquid.density, case.droplet[0].diameter
    diameter = initial_diameter - 2 * case.physics.evaporation.mass_flux / liquid_density * times
    gas_volume = case.domain.volume - math.pi / 4 * diameter**2
    initial_volume = case.domain.volume - math.pi / 4 * initial_diameter**2
    specific_constant = gas.pressure / (case.gas_density * gas.temperature)
    gamma = gas.heat_capacity / (gas.heat_capacity - specific_constant) if case.physics.energy else 1.0
    limit = liquid_density * specific_constant * gas.temperature
    return diameter / initial_diameter, limit - (limit - gas.pressure) * (
        initial_volume / gas_volume
    ) ** gamma
