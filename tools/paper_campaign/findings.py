"""The findings of the paper's section 4, each as a range that a measured quantity must lie in."""

import numpy as np

from pyhst.diagnostics.correlations import Array

from .results import Study
from .verdicts import ANY, Finding, Rows, above, below, exponent, findings_of, findings_table

# The cases of the paper's table 1, by Re_S and T_g0/T_c. Those by gas model and We_S have Re_S = 6700.
BY_TEMPERATURE = {2800: {0.75: 10, 1.0: 9, 1.5: 8}, 6700: {0.75: 6, 1.0: 7, 1.5: 3}}
BY_MODEL = {0.75: {"CP": 4, "VPrho": 5, "VPa": 6}, 1.5: {"CP": 1, "VPrho": 2, "VPa": 3}}
BY_WEBER = {0.75: {0.02: 6, 0.06: 13, 0.1: 14}, 1.5: {0.02: 3, 0.06: 11, 0.1: 12}}
# What the paper prints.
EXPONENTS = {2800: -0.72, 6700: -0.76}
FINAL_COUNTS = {6: 7, 13: 9, 14: 12, 3: 5, 11: 7, 12: 9}
# The fluxes at T_g0/T_c = 0.75 and 1.0 over that at 1.5, from the captions of its figures.
FLUX_RATIOS = {
    "gas_heat": {2800: (0.04, 0.13), 6700: (0.08, 0.14)},
    "liquid_heat": {2800: (0.11, 0.48), 6700: (0.12, 0.24)},
    "vapour": {2800: (0.56, 0.87), 6700: (0.58, 0.89)},
}
LEGEND = """\
0.75, 1.0 and 1.5 are T_g0/T_c, and 2800 and 6700 are Re_S. Values are fits or means over the second half of
each run. The scatter is the range over the droplets, or over time for fluxes and r. A ratio pairs each
droplet or time with itself. K_still is that of the 1-D solution in still gas over the same times.
"""


def near(value: float, share: float) -> tuple[float, float]:
    return round(value - share * abs(value), 3), round(value + share * abs(value), 3)


def ratio(study: Study, case: int, other: int, name: str = "K") -> Array:
    return study.sample(case, name) / study.sample(other, name)


def quotient(study: Study, case: int, name: str, other_name: str) -> Array:
    return study.sample(case, name) / study.sample(case, other_name)


def estimate_over_measured(study: Study, case: int, name: str) -> Array:
    """The Damköhler factor is the whole run's, and multiplies each droplet's own estimate."""
    factor = study.sample(case, name)[0] / study.sample(case, "K_ranz_marshall")[0]
    return np.asarray(factor * quotient(study, case, "K_ranz_marshall", "K"))


def gas_models(study: Study) -> Rows:
    for temperature, cases in BY_MODEL.items():
        for model, bounds in (("VPrho", above(1.01)), ("CP", near(1, 0.1))):
            pair = cases[model], cases["VPa"]
            yield f"K({model})/K(VPa) at {temperature}", ratio(study, *pair), bounds
            yield "the same in still gas", ratio(study, *pair, "K_still"), ANY


def exponents(study: Study) -> Rows:
    for reynolds, cases in BY_TEMPERATURE.items():
        enhancements = {place: study.sample(case, "K_over_K0") for place, case in cases.items()}
        yield f"exponent of K/K0 at {reynolds}", exponent(enhancements), near(EXPONENTS[reynolds], 0.2)
        over_still = {place: quotient(study, case, "K", "K_still") for place, case in cases.items()}
        yield "that of K/K_still", exponent(over_still), ANY


def reynolds_effect(study: Study) -> Rows:
    low, high = BY_TEMPERATURE.values()
    gains = {
        place: ratio(study, high[place], low[place]) / ratio(study, high[place], low[place], "diffusivity")
        for place in low
    }
    for place, gain in gains.items():
        yield f"K/D at 6700 over 2800, at {place}", gain, above(1.01)
    yield "that gain at 1.5 over 0.75", gains[1.5] / gains[0.75], below(0.99)


def weber_effect(study: Study) -> Rows:
    for temperature, cases in BY_WEBER.items():
        for weber in (0.06, 0.1):
            pair = cases[weber], cases[0.02]
            yield f"K at We_S = {weber} over 0.02, at {temperature}", ratio(study, *pair), above(1.01)
            yield "the same for A/A_eq", ratio(study, *pair, "area_ratio"), above(1.001)
            yield "the same for the rate over the point model's", ratio(study, *pair, "rate_over_model"), ANY
    cold, hot = (ratio(study, cases[0.1], cases[0.02]) for cases in BY_WEBER.values())
    yield "the gain in K at 0.75 over 1.5", cold / hot, above(1.01)


def correlations(study: Study) -> Rows:
    for temperature, bounds in ((1.5, near(1, 0.15)), (0.75, below(0.85))):
        case = BY_TEMPERATURE[6700][temperature]
        yield f"K_RM/K at {temperature}", estimate_over_measured(study, case, "K_ranz_marshall"), bounds
        yield "with the Damköhler factor", estimate_over_measured(study, case, "K_damkoehler"), bounds
    yield "Sh at 0.75 over 1.5", ratio(study, 6, 3, "sherwood"), above(1.01)


def liquid_temperatures(study: Study) -> Rows:
    for reynolds, cases in BY_TEMPERATURE.items():
        for place, case in cases.items():
            for name in ("surface", "liquid"):
                bounds = below(0) if place == 1.5 else above(0)
                yield f"{name} heating at {place}, {reynolds}", study.sample(case, f"{name}_heating"), bounds


def fluxes(study: Study) -> Rows:
    for name, printed in FLUX_RATIOS.items():
        for reynolds, cases in BY_TEMPERATURE.items():
            for place, value in zip((0.75, 1.0), printed[reynolds], strict=True):
                sample = ratio(study, cases[place], cases[1.5], f"{name}_flux")
                yield f"{name.replace('_', ' ')} at {place} over 1.5, {reynolds}", sample, near(value, 0.25)


def break_up(study: Study) -> Rows:
    for case, count in FINAL_COUNTS.items():
        bounds = above(5.5) if count > 5 else near(5, 0.1)
        yield f"droplets in case {case} (the paper: {count})", study.sample(case, "droplet_count")[:1], bounds
        yield "their greatest Weber number", study.sample(case, "greatest_weber"), ANY


def later_life(study: Study) -> Rows:
    """The runs that went beyond the paper's end."""
    whole = Study(study.summary, whole=True)
    longer = [case for case in FINAL_COUNTS if study.column("results", case, "is_part").any()]
    for case in longer:
        name = f"case {case} up to t D/d0^2 = {whole.sample(case, 'duration')[0]:.2g}"
        yield (
            f"break-ups in {name}",
            whole.column("events", case, "is_break_up").sum(keepdims=True),
            above(0.5),
        )
        yield "the greatest Weber number", whole.sample(case, "greatest_weber"), ANY
        yield "the greatest A/A_eq", whole.sample(case, "greatest_area_ratio"), ANY
    pair = BY_WEBER[0.75][0.1], BY_WEBER[0.75][0.02]
    if set(pair) <= set(longer):
        yield "K at We_S = 0.1 over 0.02, at 0.75", ratio(whole, *pair), above(1.01)


def curvature(study: Study) -> Rows:
    for temperature, cases in BY_WEBER.items():
        for weber in (0.02, 0.1):
            bounds = above(0.3) if (temperature, weber) == (0.75, 0.1) else (-0.3, 0.3)
            sample = study.sample(cases[weber], "flux_curvature_correlation")
            yield f"r at {temperature}, We_S = {weber}", sample, bounds


def grids(study: Study) -> Rows:
    for cells in (cells for cells in study.grids if cells != study.cells):
        for case in range(1, 15):
            if np.isfinite((other := study.sample(case, "K", cells))[0]):
                quantity = f"K of case {case} at {study.cells:g} cells over {cells:g}"
                yield quantity, study.sample(case, "K") / other, near(1, 0.05)


CLAIMS = {
    "VPrho evaporates fastest, and CP as VPa": gas_models,
    "K/K0 falls as a power of the temperature": exponents,
    "K rises with Re_S, less so in hot gas": reynolds_effect,
    "K and A/A_eq rise with We_S, more so in cold gas": weber_effect,
    "Ranz-Marshall fits in hot gas, and is too low in cold gas": correlations,
    "The liquid cools at 1.5, and warms otherwise": liquid_temperatures,
    "The fluxes through the layers rise with the temperature": fluxes,
    "Droplets break up, except in case 3": break_up,
    "Later in their lives, they break up and feel We_S": later_life,
    "Mass flux follows curvature only in cold gas at We_S = 0.1": curvature,
    "The grid matters little": grids,
}


@np.errstate(all="ignore")
def compare(study: Study) -> list[Finding]:
    return findings_of({claim: rows(study) for claim, rows in CLAIMS.items()})


def findings_text(study: Study) -> str:
    return f"{findings_table(compare(study))}\n{LEGEND}"
