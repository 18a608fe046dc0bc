"""Heat and vapour around droplets that move, each measured without the run's own budgets."""

import math
from typing import Any

import numpy as np

from pyhst.diagnostics import Diagnostics
from pyhst.solver import Solver
from pyhst.validation.cases import Series, bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_least, at_most
from pyhst.validation.runs import points, record

CONDENSING = {"gas.vapour_fraction": 0.25}


def pentane_case(size: tuple[float, float, float], centres: list[Any], changes: dict[str, Any]) -> Solver:
    """The paper's cold droplet at 16 cells per diameter, in units of that. A `size` of 0 in y is planar."""
    tables = {
        "domain": {"cells": [max(round(16 * length), 1) for length in size], "size": list(size)},
        "droplet": [{"centre": centre, "diameter": 1.0} for centre in centres],
        "gas.model": "VPrho",
        "liquid.surface_tension": 20.0,
    }
    return Solver(bundled("blown_droplet", tables | changes))


def late_slope(run: Series, values: Any, start: float) -> float:
    late = run["time"] >= start * run["time"][-1]
    return float(np.polyfit(run["time"][late], values[late], 1)[0])


def heat(full: bool) -> Outcome:
    """The gas of a closed box loses the heat that a droplet at Re = 310 takes."""
    inert = {"physics.evaporation": "none"}
    variants: dict[str, tuple[float, dict[str, Any]]] = {
        "planar, inert": (0, inert),
        "planar, evaporating": (0, {}),
        "planar, condensing in shear": (0, {"gas.vapour_fraction": 0.1, "flow.shear": 1.0}),
        "sphere, evaporating in shear": (1.5, {"flow.shear": 1.0, "time.end": 2.0 if full else 0.5}),
    }
    checks, panel = [], Panel("t", "heat that has changed phase")
    for label, (depth, changes) in variants.items():
        alike = {"liquid.molar_mass": 1.0, "liquid.heat_capacity": 0.015694, "time.end": 2.0}
        solver = pentane_case((5, depth, 3), [[2, depth / 2, 2.4]], alike | changes)
        _launch(solver, 0, [2.0, 0.0, 1.5])
        run = record(solver)
        lost, taken = _heat_exchanged(solver, run)
        loss, gain = (late_slope(run, values, 0.3) for values in (lost, taken))
        checks.append(Check(f"{label}: lost by the gas, against taken by the liquid", loss, gain, 0.002))
        panel.add(f"lost, {label}", run["time"], lost)
        panel.add("taken", run["time"], taken, reference=True)
    return Outcome(checks, [panel])


def _heat_exchanged(solver: Solver, run: Series) -> tuple[Any, Any]:
    """With one molar mass and one heat capacity, the enthalpies follow from p_th and the phases' totals."""
    gas, liquid = solver.gas, solver.case.liquid
    assert liquid is not None
    pressure, volume = run["thermodynamic_pressure"], solver.case.domain.volume - run["liquid_volume"]
    capacity = liquid.heat_capacity
    enthalpy = capacity * (
        gas.molar_mass / gas.gas_constant * pressure * volume - liquid.temperature * run["gas_mass"]
    )
    work = np.cumsum(np.diff(pressure, prepend=pressure[0]) * volume)
    warming = capacity * run["liquid_mass"] * (run["liquid_temperature"] - liquid.temperature)
    evaporated = run["liquid_mass"][0] - run["liquid_mass"]
    return enthalpy[0] - enthalpy + work, warming + liquid.latent_heat * evaporated


def neighbour(full: bool) -> Outcome:
    """A still droplet evaporates alike whether another, ten diameters away, moves or not."""
    variants: dict[str, tuple[float, dict[str, Any]]] = {"planar": (0, {})}
    if full:
        variants |= {
            "planar, condensing": (0, CONDENSING),
            "sphere": (2, {"domain.boundaries": {"y": "symmetry"}}),
        }
    checks, panel = [], Panel("t", "volume that the still droplet has lost")

    def volume(solver: Solver) -> dict[str, float]:
        return {"volume": solver.field("liquid_fraction")[:, :, 128:].sum() * solver.grid.cell_volume}

    for label, (depth, changes) in variants.items():
        lost = []
        for speed in (3.0, 0.0):
            steps = {"time.end": 0.8 if full else 0.4, "time.dt": 1.5e-3}
            solver = pentane_case((12, depth, 16), [[2, 0, 4.01], [8, 0, 12.01]], steps | changes)
            _launch(solver, 0, [speed, 0.0, 0.0])
            run = record(solver, volume, samples=20)
            lost.append(run["volume"][0] - run["volume"])
            panel.add(f"{label}, neighbour at speed {speed:g}", run["time"], lost[-1], reference=not speed)
        checks.append(
            Check(
                f"{label}: lost beside a moving droplet, against a still one", lost[0][-1], lost[1][-1], 0.005
            )
        )
    return Outcome(checks, [panel])


def carried(full: bool) -> Outcome:
    """A droplet evaporates and warms alike when the gas carries it across the grid, at a cell Pe of 26."""
    along, oblique = [2.0, 0.0, 0.0], [1.6, 0.0, 1.2]
    variants: dict[str, tuple[float, list[float], dict[str, Any]]] = {
        "planar, oblique": (0, oblique, {}),
        "planar, oblique, condensing": (0, oblique, CONDENSING),
        "planar, in shear": (0, along, {"flow.shear": 0.5}),
    }
    if full:
        variants |= {
            "sphere": (2, along, {}),
            "sphere, oblique": (2, [1.4, 0.9, 1.1], {}),
            "sphere, oblique, condensing": (2, [1.4, 0.9, 1.1], CONDENSING),
            "sphere, in shear": (2, along, {"flow.shear": 0.5}),
        }
    checks, panel = [], Panel("t", "warming of the liquid (K)")
    for label, (depth, velocity, changes) in variants.items():
        found = []
        for speed in (1, 0):
            flow = {"flow.initial": {"kind": "uniform", "velocity": [speed * part for part in velocity]}}
            side = depth or 3
            run = record(
                pentane_case(
                    (side, depth, side), [[1, depth / 2, side / 2]], flow | changes | {"time.end": 3.0}
                )
            )
            warming = run["liquid_temperature"] - run["liquid_temperature"][0]
            found.append((late_slope(run, run["liquid_mass"], 0.6), float(warming[-1])))
            panel.add(label if speed else "at rest", run["time"], warming, reference=not speed)
        checks.append(Check(f"{label}: rate, against that at rest", found[0][0], found[1][0], 0.02))
        checks.append(Check(f"{label}: warming, likewise", found[0][1], found[1][1], 0.05))
    return Outcome(checks, [panel])


def spray(full: bool) -> Outcome:
    """In sheared turbulence, droplets break up, merge and vanish; the gas gains the vapour that they lose."""
    centres = [[0.6, 0.7, 0.1], [1.7, 0.8, 0.4], [2.5, 0.2, 1.4], [1.2, 1.3, 1.5]]
    turbulence = {
        "domain.scale": 1.0 if full else 0.5,
        "flow": {"shear": 2.0, "initial": {"kind": "random", "rms": 1.0, "seed": 1}},
        "gas.model": "VPa",
        "gas.temperature": 600.0,
        "liquid.surface_tension": 0.3,
        "liquid.vapour_heat_capacity": 0.025,
    }
    volatile = {"gas.diffusivity": 0.05, "gas.conductivity": 1e-3, "liquid.density": 4.0, "time.end": 1.8}
    variants = {
        "breaking": ((1.0, 0.9, 0.4, 0.15), {"time.end": 4.0 if full else 2.5}),
        "vanishing": ((0.3, 0.25, 0.2, 0.15), volatile),
    }
    checks, runs = [], {}
    errors, counts = Panel("t", "vapour gained over liquid lost, less 1"), Panel("t", "droplets")
    for label, (diameters, changes) in variants.items():
        droplets = [{"centre": at, "diameter": size} for at, size in zip(centres, diameters, strict=True)]
        run = runs[label] = _watch(
            pentane_case((3, 1.5, 2), [], turbulence | changes | {"droplet": droplets})
        )
        error = (run["vapour"][1:] - run["vapour"][0]) / (run["liquid"][0] - run["liquid"][1:]) - 1
        checks += [
            at_most(
                f"{label}: vapour gained against liquid lost, at the worst step", np.abs(error).max(), 1e-3
            ),
            at_most(f"{label}: heat_error, at the worst step", np.abs(run["heat_error"]).max(), 0.02),
            at_most(f"{label}: vapour fraction below 0", -run["least"].min(), 1e-6),
            at_most(f"{label}: temperature above the gas's first (K)", run["hottest"].max() - 600, 0.1),
            at_most(f"{label}: temperature below the liquid's first (K)", 334 - run["coldest"].min(), 0.1),
        ]
        errors.add(label, run["time"][1:], error)
        counts.add(label, run["time"], run["count"])
    liquid = runs["vanishing"]["liquid"]
    checks += [
        at_least("breaking: large droplets that broke off", runs["breaking"]["born"].sum(), 1),
        at_least("breaking: large droplets that merged", runs["breaking"]["ended"].sum(), 1),
        at_most("vanishing: share of the liquid that is left", liquid[-1] / liquid[0], 1e-6),
    ]
    return Outcome(checks, [errors, counts])


def _watch(solver: Solver) -> Series:
    """At every step. A large droplet cannot grow or evaporate within one, so it has broken off or merged."""
    diagnostics, liquid = Diagnostics(solver), solver.case.liquid
    volumes = {row["identity"]: row["volume"] for row in diagnostics.droplet_rows()}
    large = 20 * solver.grid.cell_volume

    def measure(solver: Solver) -> dict[str, float]:
        nonlocal volumes
        assert liquid is not None
        fraction, vapour = solver.field("liquid_fraction"), solver.field("vapour_fraction")
        gas = solver.field("density") - liquid.density * fraction
        row, temperature = diagnostics.series_row(), solver.field("temperature")
        before, volumes = volumes, {row["identity"]: row["volume"] for row in diagnostics.droplet_rows()}
        return {
            "liquid": liquid.density * fraction.sum(),
            "vapour": (gas * vapour).sum(),
            "least": vapour.min(),
            "coldest": temperature.min(),
            "hottest": temperature.max(),
            "count": row["droplet_count"],
            "heat_error": row["heat_error"],
            "born": sum(volumes[identity] > large for identity in volumes.keys() - before.keys()),
            "ended": sum(before[identity] > large for identity in before.keys() - volumes.keys()),
        }

    return record(solver, measure, samples=10**7)


def _launch(solver: Solver, droplet: int, velocity: list[float]) -> None:
    """Potential flow around a moving droplet, which the projection hardly changes."""
    centre, dimensions = solver.case.droplet[droplet].centre, len(solver.grid.axes)
    for axis in solver.grid.axes:
        arms = [
            (place - at) * (along in solver.grid.axes)
            for along, (place, at) in enumerate(zip(points(solver.grid, axis), centre, strict=True))
        ]
        square = np.maximum(sum(arm**2 for arm in arms), math.ulp(1.0))
        along = sum(part * arm for part, arm in zip(velocity, arms, strict=True))
        dipole = (0.58**2 / square) ** (dimensions / 2) * (
            dimensions * along * arms[axis] / square - velocity[axis]
        )
        solver.set_field("uvw"[axis], np.where(square > 0.58**2, dipole / (dimensions - 1), velocity[axis]))
