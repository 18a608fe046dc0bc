"""Point droplets against the 1-D and the steady solver, through their hand-over, and in large numbers."""

import itertools
import math

import numpy as np

from pyhst import thermo
from pyhst.axisymmetric import solve_stream
from pyhst.case import Case
from pyhst.one_dimensional import solve_droplet
from pyhst.solver import Solver
from pyhst.thermo.gas import Array
from pyhst.validation.outcome import Check, Outcome, Panel, at_most
from pyhst.validation.point_alone import solve_point
from pyhst.validation.point_budgets import hand_over_errors, joining_errors
from pyhst.validation.point_cases import (
    ASKEW,
    BLENDS,
    COLD,
    FLUIDS,
    HANDED_OVER,
    MIDDLE,
    NAMED,
    SPACING,
    YOUNG,
    YOUNG_CELLS,
    blend_case,
    carried_case,
    cold_case,
    handed_over_case,
    named_case,
    point_case,
    shrinking_case,
    young_case,
)
from pyhst.validation.point_cost import added_cost

# The rate is compared over so many steps after a hand-over.
WINDOW = 10
# A film forgets its hand-over within so many steps. From then on, and for this many, the model stands alone.
FORGETTING, LONG_WINDOW = 30, 70


def life_ratio(case: Case) -> float:
    """The time to a tenth of d^2, over that of the 1-D solver in the same box."""
    solver, times, sizes = Solver(case), [0.0], [1.0]
    while not solver.finished:
        solver.step()
        times.append(solver.state.time)
        sizes.append(solver.d2)
    exact = solve_droplet(case, np.linspace(0, 1.5 * times[-1], 1000), points=64)
    return float(
        np.interp(-0.1, -np.array(sizes), times, right=np.nan) / np.interp(-0.1, -exact.d2, exact.time)
    )


def rate_over_steady(fluid: str, reynolds: float, correlation: str) -> float:
    """The model's evaporation rate at the wet bulb, over that of the axisymmetric solution."""
    case = shrinking_case(fluid, reynolds)
    assert case.points is not None
    case = case.model_copy(update={"points": case.points.model_copy(update={"correlation": correlation})})
    gas, diameter = thermo.gas_model(case), case.droplet[0].diameter
    steady = solve_stream(case, reynolds * diameter / (3 * SPACING), points=24)
    transport = gas.initial_density * gas.diffusivity(gas.temperature, 0.0, gas.pressure)
    return float(
        solve_point(case, [0.0, 1e-9]).evaporation_rate[0] / (steady.flux * math.pi * diameter * transport)
    )


def rates_after_hand_over(case: Case) -> tuple[Array, float]:
    """The point's rates over those of a twin droplet that stays resolved, and the Re_d of the hand-over."""
    solver, stream = Solver(case), np.array(case.flow.inflow or (0.0, 0.0, 0.0))
    assert solver.droplets is not None and solver.droplets.points is not None
    while not solver.droplets.points.events:
        solver.step()
        if solver.finished:
            return np.full(WINDOW, math.nan), math.nan
    point, resolved = solver.droplets.points.stored_table(), Solver(case.model_copy(update={"points": None}))
    slip = np.linalg.norm(point["velocity"][0] - stream)
    while resolved.state.step < solver.state.step:
        resolved.step()
    rates = np.array([[_next_rate(each) for each in (solver, resolved)] for _ in range(WINDOW)])
    return rates[:, 0] / rates[:, 1], float(
        case.gas_density * slip * point["diameter"][0] / case.gas.viscosity
    )


def rates_over_finer(case: Case) -> Array:
    """The point's rates in the long window, over those of a resolved twin on cells of half the size."""
    solver, tables = Solver(case), case.model_dump(exclude_none=True, exclude={"points"})
    assert solver.droplets is not None and solver.droplets.points is not None
    while not (solver.droplets.points.events or solver.finished):
        solver.step()
    own = [(_next_rate(solver), solver.state.time) for _ in range(FORGETTING + LONG_WINDOW)]
    tables["domain"]["cells"] = [2 * count for count in case.domain.cells]
    finer, resolved = Solver(Case.from_dict(tables)), []
    while finer.state.time < solver.state.time:
        resolved.append((_next_rate(finer), finer.state.time))
    (rates, times), (wanted, instants) = np.transpose(own[FORGETTING:]), np.transpose(resolved)
    return np.asarray(rates / np.interp(times, instants, wanted))


def _next_rate(solver: Solver) -> float:
    solver.step()
    return solver.totals()["evaporation_rate"]


def points(full: bool) -> Outcome:
    """Point droplets: their life at any size, the rate and budgets through a hand-over, and their cost."""
    lives = Panel("cells per diameter", "life over the 1-D solver's")
    jumps = Panel("steps after the hand-over", "evaporation rate over the resolved droplet's")
    checks = _check_lives(full, lives) + _check_jumps(full, jumps)
    # The first place lies across the shear-periodic boundary.
    events = {
        "hand-over": hand_over_errors((1.0, 8.3, 15.5)),
        "joining": joining_errors((7.0, 1.0, 12.5), 2.0),
    }
    for kind, errors in events.items():
        checks += [
            at_most(f"{kind}: change of the {name}, over the droplet's", error, 1e-5)
            for name, error in errors.items()
        ]
    if full:
        for fluid, reynolds in itertools.product(FLUIDS, (2.0, 20.0)):
            name = f"{fluid}, Re_d = {reynolds:g}: rate over the steady solver's"
            checks += [
                Check(name, rate_over_steady(fluid, reynolds, "clift"), 1.0, 0.1),
                Check(
                    f"{name}, by Froessling",
                    rate_over_steady(fluid, reynolds, "froessling"),
                    1.0,
                    kind="comparison",
                ),
            ]
        checks += [
            at_most(
                f"what 100,000 points of {size:g} cells add to the timing case's step", added_cost(size), 0.5
            )
            for size in (0.5, 1.0)
        ]
    return Outcome(checks, [lives, jumps])


def _check_lives(full: bool, panel: Panel) -> list[Check]:
    checks, sizes = [], (0.1, 0.3, 0.66, 1.0, 2.0, 2.99) if full else (0.1, 1.0)
    for fluid in (*FLUIDS, *NAMED) if full else ("900 K", "pentane"):
        if fluid in NAMED:
            series = {"in a cell's middle": [life_ratio(named_case(fluid, size, MIDDLE)) for size in sizes]}
        else:
            series = {"on a corner": [life_ratio(FLUIDS[fluid][0](size)) for size in sizes]}
        if full and fluid == "900 K":
            for name, place in ("in a cell's middle", MIDDLE), ("askew", ASKEW):
                series[name] = [life_ratio(point_case(size, 900.0, place)) for size in sizes[:4]]
            series["carried"] = [life_ratio(carried_case(size, 900.0)) for size in sizes[:4]]
        for name, ratios in series.items():
            panel.add(f"{fluid}, {name}", sizes[: len(ratios)], ratios)
        every = np.concatenate(list(series.values()))
        worst = every[np.abs(every - 1).argmax()]
        # The model is quasi-steady, which only a dense liquid is.
        checks += [
            at_most(f"{fluid}: spread of the life over sizes and places", np.ptp(every) / every.min(), 0.05),
            Check(
                f"{fluid}: worst life over the 1-D solver's",
                worst,
                1.0,
                0.1,
                "comparison" if fluid == "pentane" else "relative",
            ),
        ]
    for fluid in HANDED_OVER if full else ():
        name = f"{fluid}: life through a hand-over, over the 1-D solver's"
        checks.append(Check(name, life_ratio(handed_over_case(fluid)), 1.0, 0.1))
    return checks


def _check_jumps(full: bool, panel: Panel) -> list[Check]:
    checks = []
    streams = [*itertools.product(FLUIDS, (0.0, 5.0)), ("400 K", 22.0), ("900 K", 22.0), ("pentane", 28.0)]
    cases = [(fluid, shrinking_case(fluid, start)) for fluid, start in (streams if full else streams[-1:])]
    young = [
        (name, young_case(*YOUNG[name], YOUNG_CELLS, start))
        for name in YOUNG
        for start in (0.0, 21.0)
        if full
    ]
    young += [(f"cold {fluid}", cold_case(fluid)) for fluid in COLD if full]
    for fluid, case in cases + [(name, blend_case(name)) for name in BLENDS if full] + young:
        rates, reynolds = rates_after_hand_over(case)
        name, worst = f"{fluid}, Re_d = {reynolds:.0f}", rates[np.abs(rates - 1).argmax()]
        panel.add(name, np.arange(1, WINDOW + 1), rates)
        checks.append(
            Check(
                f"{name}: rate after the hand-over over the resolved one",
                worst,
                1.0,
                0.15,
            )
        )
    for fluid, case in young:
        rates, where = rates_over_finer(case), "in a stream" if case.flow.inflow else "still"
        name = f"{fluid}, {where}: later rate over that of a finer resolved droplet"
        checks.append(Check(name, rates[np.abs(rates - 1).argmax()], 1.0, 0.15))
    return checks
