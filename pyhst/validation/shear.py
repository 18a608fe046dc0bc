"""Kelvin modes in homogeneous shear: accuracy, order in time and appendix D of the paper."""

import math
from typing import Any

import numpy as np

from pyhst.case import Case
from pyhst.solver import Solver
from pyhst.thermo.gas import Array
from pyhst.validation.cases import Series, bundled
from pyhst.validation.kelvin_mode import KelvinMode, crank_nicolson, runge_kutta
from pyhst.validation.outcome import Check, Outcome, Panel, at_least, at_most
from pyhst.validation.runs import points, record

# What second-order staggered differences and a second-order step give, by wavenumber and cells.
EXPECTED_ERROR = {
    (4, 1): {64: 1.7e-2, 128: 4.1e-3, 256: 1.0e-3},
    (1, 1): {64: 1.8e-3, 128: 4.5e-4, 256: 1.1e-4},
}


def kelvin(full: bool) -> Outcome:
    """Kelvin modes against rapid distortion theory, and the order in time."""
    checks, panel = [], Panel("S t", "error over the peak amplitude", style="logarithmic")
    for wavenumber, expected in EXPECTED_ERROR.items():
        for cells in (64, 128, 256) if full else (64,):
            label = f"k = {wavenumber}, {cells} cells"
            run = _errors(Solver(_case(cells, {"flow.initial.wavenumber": wavenumber})))
            checks.append(at_most(f"{label}: error over the peak", run["error"].max(), 1.5 * expected[cells]))
            panel.add(label, run["time"], run["error"])

    fields = []
    for steps in (32, 64, 128):
        solver = Solver(_case(32, {"time.dt": 1 / steps, "time.end": 1.0}))
        for _ in range(steps):
            solver.step()
        fields.append(np.array([solver.field("u"), solver.field("w")]))
    coarse, fine = (np.linalg.norm(difference) for difference in np.diff(fields, axis=0))
    checks.append(Check("order in time", math.log2(coarse / fine), 2.0, 0.1, "absolute"))
    return Outcome(checks, [panel])


def adams_bashforth(full: bool) -> Outcome:
    """Appendix D: the modified and the classical Adams-Bashforth step, with RK3 and Crank-Nicolson."""
    cells = 128 if full else 64
    case = _case(cells, {})
    mode, times = KelvinMode.of(case), np.linspace(0, case.time.end, 20 * cells + 1)
    # The stencil's own solution, with steps so short that only its error in space is left.
    converged = mode.stencil_history(runge_kutta, np.linspace(0, case.time.end, 80 * cells + 1))[::4]
    peak = np.linalg.norm(converged, axis=1).max()

    total = Panel("S t", "error over the peak amplitude", style="logarithmic")
    temporal = Panel("S t", "the part due to the time step", style="logarithmic")
    largest = {}
    for name in ("modified AB2", "classical AB2"):
        solver = Solver(case)
        solver.momentum.map_history = name == "modified AB2"
        run = _errors(solver, converged)
        total.add(name, run["time"][1:], run["error"][1:])
        temporal.add(name, run["time"][1:], run["temporal"][1:])
        largest[name] = run["error"].max(), run["temporal"].max()
    for name, integrator in (("RK3", runge_kutta), ("Crank-Nicolson", crank_nicolson)):
        history = mode.stencil_history(integrator, times)
        error = np.linalg.norm(history - [mode.amplitudes(time) for time in times], axis=1) / peak
        temporal.add(
            f"{name}, one-mode model", times[1:], np.linalg.norm(history - converged, axis=1)[1:] / peak
        )
        largest[name] = error.max(), np.nan

    modified, classical = largest["modified AB2"], largest["classical AB2"]
    checks = [
        at_most("modified AB2: error over the peak", modified[0], 1.5 * EXPECTED_ERROR[4, 1][cells]),
        Check("the same, against RK3", modified[0], largest["RK3"][0], 0.1),
        Check("the same, against Crank-Nicolson", modified[0], largest["Crank-Nicolson"][0], 0.1),
        Check(
            "classical AB2: error over the peak, against the modified",
            classical[0],
            modified[0],
            kind="comparison",
        ),
        at_least("error in time, classical over modified", classical[1] / modified[1], 10.0),
    ]
    return Outcome(checks, [total, temporal])


def _case(cells: int, changes: dict[str, Any]) -> Case:
    return bundled("kelvin", {"domain.cells": [cells, 1, cells], "time.dt": 0.25 / cells} | changes)


def _errors(solver: Solver, converged: Array | None = None) -> Series:
    """The error of the whole velocity field, as the amplitude of a wave, over the mode's peak amplitude.

    `temporal` is the distance from `converged`, which holds amplitudes for each step.
    """
    case, mode = solver.case, KelvinMode.of(solver.case)
    assert case.flow.initial.kind == "kelvin"
    peak = max(np.linalg.norm(mode.amplitudes(time)) for time in np.linspace(0, case.time.end, 1001))
    scale = case.flow.initial.amplitude

    def distance(amplitudes: Array) -> float:
        (kx, kz), square = mode.wavenumber(solver.state.time), 0.0
        for name, axis, amplitude in zip("uw", (0, 2), amplitudes, strict=True):
            x, _, z = points(solver.grid, axis)
            wave = amplitude * np.cos(kx * x + kz * (z - case.domain.size[2] / 2))
            square += 2 * np.mean((solver.field(name) / scale - wave) ** 2)
        return float(math.sqrt(square) / peak)

    def measure(solver: Solver) -> dict[str, float]:
        temporal = math.nan if converged is None else distance(converged[solver.state.step])
        return {"error": distance(mode.amplitudes(solver.state.time)), "temporal": temporal}

    return record(solver, measure, samples=200)
