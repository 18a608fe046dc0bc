"""Still droplets through much of their lives, in steps that diffusion does not limit."""

import numpy as np

from pyhst.case import Case
from pyhst.one_dimensional import solve_droplet
from pyhst.solver import Solver
from pyhst.validation.cases import Series, bundled
from pyhst.validation.outcome import Check, Outcome, Panel, at_least, at_most
from pyhst.validation.runs import droplet_totals, record


def long_steps(full: bool) -> Outcome:
    """A heptane droplet of 5 micrometres at 29 bar loses 45 % of d2 in a few hundred steps."""
    small = {"domain.cells": [16] * 3, "domain.size": [5e-6] * 3, "time.end": 7.6e-5}
    run, exact = _follow(bundled("small_heptane", {} if full else small))
    checks = [
        Check("loss of d2", 1 - run["d2"][-1], 1 - exact[-1], 0.02),
        at_least("loss of d2", 1 - run["d2"][-1], 0.45),
        at_most("steps", run["step"][-1], 2000),
    ]
    size, steps = Panel(r"t ($\mu$s)", "$(d/d_0)^2$"), Panel(r"t ($\mu$s)", "steps")
    size.add("pyhst", 1e6 * run["time"], run["d2"])
    size.add("1-D", 1e6 * run["time"], exact, reference=True)
    steps.add("pyhst", 1e6 * run["time"], run["step"])
    return Outcome(checks, [size, steps])


def hexadecane(full: bool) -> Outcome:
    """Appendix C.2: a hexadecane droplet swells, and then loses half of d2; planar and as a sphere."""
    checks, panels = [], []
    # A small box, and a surface tension that allows twenty times the step.
    short = {
        "domain.cells": [14] * 3,
        "domain.size": [6.015625e-4] * 3,
        "liquid.surface_tension": 3e-5,
        "time.end": 0.7,
    }
    # The planar droplet lives five times as long, so it gets ten times the step.
    variants = {"sphere": {}, "planar": {"liquid.surface_tension": 1.259e-4}} if full else {"sphere": short}
    for shape, changes in variants.items():
        case = bundled(f"hexadecane_{shape}", changes)
        run, exact = _follow(case)
        checks += [
            Check(f"{shape}: swelling of d2", run["d2"].max() - 1, exact.max() - 1, 0.03),
            Check(
                f"{shape}: loss of d2 since", run["d2"].max() - run["d2"][-1], exact.max() - exact[-1], 0.03
            ),
            at_most(f"{shape}: d2 at the end", run["d2"][-1], 0.5 if full else 1.0),
        ]
        panels.append(Panel("$t/d_0^2$ (s/mm$^2$)", "$(d/d_0)^2$"))
        scaled_time = run["time"] / (1e3 * case.droplet[0].diameter) ** 2
        panels[-1].add(shape, scaled_time, run["d2"])
        panels[-1].add("1-D", scaled_time, exact, reference=True)
    return Outcome(checks, panels)


def _follow(case: Case) -> tuple[Series, np.ndarray]:
    """The run, and d2 of the 1-D solution at its times."""
    run = record(Solver(case), lambda solver: droplet_totals(solver) | {"step": solver.state.step})
    return run, solve_droplet(case, run["time"], points=96).d2
