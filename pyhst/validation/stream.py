"""A droplet in a fast stream, whose vapour layer is about one cell thick."""

import numpy as np

from pyhst.solver import Solver
from pyhst.thermo.gas import Array
from pyhst.validation.cases import Series, bundled
from pyhst.validation.outcome import Check, Outcome, Panel
from pyhst.validation.runs import record

SLIP = 4.0  # a droplet Reynolds number of 500


def stream(full: bool) -> Outcome:
    """The gas gains the vapour that the liquid loses, also through a layer that the grid barely resolves."""
    runs = {"16 cells/d": (1, 0.0)}
    if full:
        runs |= {"16 cells/d, carried": (1, SLIP / 2), "32 cells/d": (2, 0.0)}
    checks, rates = [], {}
    panel = Panel("t", "share of the liquid (%)")
    for label, (scale, carriage) in runs.items():
        run = _blow(scale, carriage)
        lost = 1 - run["liquid_mass"] / run["liquid_mass"][0]
        gained = run["vapour_mass"] / run["liquid_mass"][0]
        late = run["time"] > 0.4 * run["time"][-1]
        rates[label], gain = (np.polyfit(run["time"][late], share[late], 1)[0] for share in (lost, gained))
        checks.append(Check(f"{label}: vapour gained, against liquid lost", gain, rates[label], 0.05))
        panel.add(f"lost, {label}", run["time"], 100 * lost)
        panel.add("gained by the gas", run["time"], 100 * gained, reference=True)
    if full:
        finest = rates.pop("32 cells/d")
        checks += [
            Check(f"{label}: liquid lost, against 32 cells/d", rate, finest, kind="comparison")
            for label, rate in rates.items()
        ]
    return Outcome(checks, [panel])


def _blow(scale: int, carriage: float) -> Series:
    """The droplet starts with the speed `carriage` through the grid, and the gas with `SLIP` more."""
    case = bundled("blown_droplet", {"domain.scale": scale})
    solver, droplet = Solver(case), case.droplet[0]

    def velocity(*point: Array) -> Array:
        reach = np.sqrt(
            sum((place - centre) ** 2 for place, centre in zip(point, droplet.centre, strict=True))
        )
        return np.asarray(carriage + SLIP * (1 + np.tanh(12 * (reach / droplet.diameter - 0.6))) / 2)

    solver.set_field("u", velocity)
    # During the start-up the liquid loses what the gas gains, which would hide the error sought here.
    solver.state.start_up_left = 0.0
    return record(solver)
