"""`python -m tools.paper_campaign.steady SUMMARY CASE...`: a case's droplet held in a steady stream.

It has the slip that the droplets had in the turbulence, so the difference is the turbulence's own effect.
"""

import math
import tempfile
from pathlib import Path

import click

import pyhst
from pyhst.cli.console import say
from pyhst.cli.failures import reporting_failures
from pyhst.diagnostics.report.fit import EvaporationFit, fit_evaporation
from pyhst.thermo import gas_model
from pyhst.validation.cases import bundled

from .options import even
from .plan import DEFAULT_CELLS, load
from .results import Study


def steady_case(study: Study, number: int, cells: int) -> pyhst.Case:
    """A quarter of the droplet, for as long as its run, with that run's Re_d in the fitted window."""
    if not study.column("results", number, "reynolds").size:
        raise pyhst.InputError(f"The summary has no row for case {number}.")
    original = load(f"case{number:02d}", cells, {})
    gas, squares = gas_model(original), study.column("histories", number, "d2")
    viscosity = float(gas.viscosity(gas.temperature, gas.vapour_fraction, gas.pressure)) / gas.initial_density
    speed = study.sample(number, "reynolds")[0] * viscosity / math.sqrt(squares[len(squares) // 2 :].mean())
    changes = {name: original.to_dict()[name] for name in ("gas", "liquid", "physics")} | {
        "domain.cells": [6 * cells, 5 * cells // 2, 5 * cells // 2],
        "flow.inflow": [float(speed), 0.0, 0.0],
        "time.end": float(study.sample(number, "shear_time")[0]),
    }
    return bundled("held_droplet", changes)


def evaporate(case: pyhst.Case) -> EvaporationFit:
    with tempfile.TemporaryDirectory() as folder:
        pyhst.Simulation(case, output=Path(folder) / "run").run()
        return fit_evaporation(pyhst.open_run(Path(folder) / "run"))


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("summary", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("numbers", metavar="CASE...", nargs=-1, required=True, type=click.IntRange(1, 14))
@click.option("--cells", default=DEFAULT_CELLS, callback=even, help="Per diameter. Default: 12.")
def main(summary: Path, numbers: tuple[int, ...], cells: int) -> None:
    """Hold each case's droplet in a steady stream, at the Re_d that the tables in SUMMARY give it."""
    with reporting_failures():
        study = Study(summary)
        for number, case in [(number, steady_case(study, number, cells)) for number in numbers]:
            fit = evaporate(case)
            say(
                f"case {number}, {cells} cells: K = {fit.constant:.4g}, K/K0 = {fit.enhancement:.3f}, "
                f"Re_d = {fit.reynolds:.1f}, K_RM/K = {fit.laminar_constant / fit.constant:.3f}"
            )


if __name__ == "__main__":
    main()
