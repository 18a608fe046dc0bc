"""`python -m tools.paper_campaign.exponents SUMMARY`: the paper's exponents, from the steady solver.

`solve_stream` shares only the gas laws with the simulation. It takes each run's Re_d and surface temperature.
"""

from pathlib import Path

import click
import numpy as np

import pyhst
from pyhst.axisymmetric import solve_stream_groups
from pyhst.axisymmetric.from_case import stream_groups
from pyhst.cli.console import say
from pyhst.cli.failures import reporting_failures
from pyhst.diagnostics.correlations import blowing_factor, ranz_marshall_sherwood, spalding_number

from .findings import BY_TEMPERATURE, EXPONENTS
from .plan import DEFAULT_CELLS, load
from .results import Study
from .tables import Row
from .verdicts import exponent, markdown

POINTS = 40
READINGS = "K/K0", "K/K0 with B"


def steady_row(study: Study, number: int, points: int = POINTS) -> Row:
    """As the paper prints K0 and K_RM, and with B in place of ln(1 + B) in both."""
    if not study.column("results", number, "reynolds").size:
        raise pyhst.InputError(f"The summary has no row for case {number}.")
    case = load(f"case{number:02d}", DEFAULT_CELLS, {})
    assert case.liquid
    reynolds, heating, enhancement = (
        float(study.sample(number, name)[0]) for name in ("reynolds", "surface_heating", "K_over_K0")
    )
    surface = case.liquid.temperature + heating * (case.gas.temperature - case.liquid.temperature)
    groups = stream_groups(case, reynolds, surface)
    sherwood = solve_stream_groups(groups, points=points).sherwood
    spalding = spalding_number(groups.surface_fraction)
    factor = float(blowing_factor(spalding))
    estimate = float(ranz_marshall_sherwood(reynolds, groups.schmidt, spalding)) / sherwood
    return {
        "case": number,
        "Re_d": reynolds,
        "B": float(spalding),
        "K/K0 in turbulence": enhancement,
        "K/K0": sherwood / 2,
        "K/K0 with B": sherwood / 2 * factor,
        "K_RM/K": estimate,
        "K_RM/K with B": estimate / factor,
    }


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("summary", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(summary: Path) -> None:
    """Solve the steady stream for the six cases that vary the temperature, given the tables in SUMMARY."""
    with reporting_failures():
        study = Study(summary)
        for reynolds, cases in BY_TEMPERATURE.items():
            rows = {place: steady_row(study, case) for place, case in cases.items()}
            say(
                markdown(
                    list(rows[1.0]), [[f"{value:.3g}" for value in row.values()] for row in rows.values()]
                )
            )
            for name in READINGS:
                power = exponent({place: np.array([row[name]]) for place, row in rows.items()})[0]
                say(f"Exponent of {name}: {power:+.2f} (the paper: {EXPONENTS[reynolds]})")


if __name__ == "__main__":
    main()
