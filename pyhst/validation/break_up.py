"""A droplet that a sudden stream or turbulence tears apart."""

import math

import numpy as np
from numpy.typing import NDArray

from pyhst.diagnostics.reference_state import ReferenceState
from pyhst.diagnostics.turbulence import measure_budget
from pyhst.solver import Solver
from pyhst.thermo.gas import Array
from pyhst.validation.cases import Series, bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_least, at_most
from pyhst.validation.runs import record

# Guildenbecher et al., Exp. Fluids 46 (2009), in units of d sqrt(rho_l/rho_g)/U: when break-up starts, when
# the rim of a bag begins to break, and when all is over. The next are the Weber numbers that give a bag.
START, RIM, END = 1.6, 4.0, 5.0
BAG = 11, 35
# That unit in the case `sudden_stream`.
TIME_UNIT = 10.0
# Hinze's size is this times (sigma/rho)^0.6 epsilon^-0.4. Smaller droplets hold this share of the liquid.
HINZE, HINZE_SHARE = 0.725, 0.95
# Of the case `forced_turbulence`, and those of the run in which the sizes settle and are averaged.
TURNOVER, SETTLING, AVERAGING = 0.2, 15, 10


def break_up(full: bool) -> Outcome:
    """A droplet in a sudden stream survives at We = 7 and breaks at 15 and 40; Hinze's size in turbulence."""
    outcome = sudden_stream(16 if full else 8, full)
    if full:
        turbulent = hinze_size()
        outcome = Outcome(outcome.checks + turbulent.checks, outcome.panels + turbulent.panels)
    return outcome


def sudden_stream(resolution: int, full: bool, webers: tuple[int, ...] = (7, 15, 40)) -> Outcome:
    """The quick form ends after the survivor's rebound, and is too coarse for the time of tearing."""
    checks: list[Check] = []
    panels = [
        Panel(r"$t\,U/(d \sqrt{\rho_l/\rho_g})$", label)
        for label in ("width over d", "share of the largest piece")
    ]
    cells = [7 * resolution, *[5 * resolution // 2] * 2]
    for weber in webers:
        label, end = f"We = {weber}", TIME_UNIT * END * (1 if full else 0.5)
        case = bundled(
            "sudden_stream", {"domain.cells": cells, "liquid.surface_tension": 1 / weber, "time.end": end}
        )
        run = record(Solver(case), _pieces, samples=200, until=_is_over)
        time = run["time"] / TIME_UNIT
        checks += _survival(weber, run) if weber < BAG[0] else _breaking(weber, run, full)
        panels[0].add(label, time, run["width"])
        panels[1].add(label, time, run["largest"])
    return Outcome(checks, panels)


def _survival(weber: int, run: Series) -> list[Check]:
    """The greatest width is that of Hsiang and Faeth's correlation, from the same review."""
    label, widest = f"We = {weber}", run["width"].max()
    return [
        Check(f"{label}: most pieces", run["pieces"].max(), 1, kind="absolute"),
        at_least(f"{label}: share of the liquid left in the box", run["left"][-1], 0.99),
        Check(f"{label}: greatest width over d", widest, 1 + 0.19 * math.sqrt(weber), 0.15),
        at_most(f"{label}: last width over the greatest", run["width"][-1] / widest, 0.9),
    ]


def _breaking(weber: int, run: Series, full: bool) -> list[Check]:
    """A bag's rim holds over half of the liquid, so it has broken when no piece does."""
    label, time = f"We = {weber}", run["time"] / TIME_UNIT
    torn, halved = _first(time, run["pieces"] > 1), _first(time, run["largest"] < 0.5)
    checks = [at_most(f"{label}: time to pieces under a half", halved, END)]
    if full:
        checks.append(Check(f"{label}: time to the first tear", torn, START, 0.3))
    if full and weber < BAG[1]:
        checks.append(Check(f"{label}: time at which the rim breaks", halved, RIM, 0.3))
    return checks


def _is_over(run: Series) -> bool:
    return bool(run["largest"][-1] < 0.5 or run["left"][-1] < 0.9)


def _first(time: Array, happened: NDArray[np.bool_]) -> float:
    return float(time[happened.argmax()]) if happened.any() else math.nan


def _pieces(solver: Solver) -> dict[str, float]:
    """A piece is joined to its image in each symmetry plane that it touches."""
    assert solver.droplets is not None
    bodies, fraction = solver.droplets.geometry.bodies, solver.field("liquid_fraction")
    counts, layers = bodies.cell_counts, np.divmod(bodies.runs[0], solver.grid.cells[1])
    mirrors = np.sum([np.isin(range(len(counts)), bodies.labels[layer == 0]) for layer in layers], axis=0)
    return {
        "pieces": len(counts),
        "largest": float((counts * 2**mirrors).max() / (4 * counts.sum())),
        "left": solver.state.liquid_volume / solver.state.initial_liquid_volume,
        "width": 2 * solver.grid.spacing * _reach(fraction.max(axis=(0, 1))),
    }


def _reach(fullest: Array) -> float:
    """In cells, from the fullest cell of each layer."""
    last = int(np.flatnonzero(fullest > 0.5)[-1])
    return last + float(fullest[last : last + 2].sum())


def hinze_size(cells: int = 64, tension: float = 0.06) -> Outcome:
    """The liquid has the gas's density and viscosity, like the emulsions behind Hinze's constant.

    His law holds below the large scale. The droplets start at that, which is 2.5 times his size.
    """
    changes = {
        "domain.cells": [cells] * 3,
        "gas.viscosity": 2e-3,
        "liquid": {"density": 1.0, "viscosity": 2e-3, "surface_tension": tension},
        "droplets": {"count": 3, "diameter": 0.16},
        "physics": {"energy": False, "evaporation": "none", "release_time": 3 * TURNOVER},
        "time.end": (SETTLING + AVERAGING) * TURNOVER,
    }
    run = record(Solver(bundled("forced_turbulence", changes)), _sizes, samples=250)
    late = run["time"] >= SETTLING * TURNOVER
    hinze = HINZE * tension**0.6 * run["loss"][late].mean() ** -0.4
    ratio, quantity = (
        run["size"][late].mean() / hinze,
        "turbulence: size of the largest droplets over Hinze's",
    )
    panel = Panel("turnovers", "diameter over Hinze's")
    panel.add("95 % of the liquid is in smaller droplets", run["time"] / TURNOVER, run["size"] / hinze)
    panel.add("the median by volume", run["time"] / TURNOVER, run["median"] / hinze)
    panel.add("Hinze", [0, SETTLING + AVERAGING], [1, 1], reference=True)
    return Outcome([at_most(quantity, ratio, 1.5), at_least(quantity, ratio, 1 / 1.5)], [panel])


def _sizes(solver: Solver) -> dict[str, float]:
    budget = measure_budget(solver, ReferenceState.of(solver.gas))
    found = {"loss": budget.dissipation + budget.numerical_dissipation, "size": math.nan, "median": math.nan}
    if solver.droplets and solver.state.released:
        volumes = np.sort(solver.droplets.geometry.bodies.cell_counts) * solver.grid.cell_volume
        places = np.searchsorted(np.cumsum(volumes) / volumes.sum(), [HINZE_SHARE, 0.5])
        found["size"], found["median"] = np.cbrt(6 / math.pi * volumes[places]).tolist()
    return found
