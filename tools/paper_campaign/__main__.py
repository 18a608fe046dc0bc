"""The command: run what is left of the paper's cases, or of the reduced campaign, and summarise it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from pyhst.cli.console import say
from pyhst.cli.failures import reporting_failures
from pyhst.io.files import naming, replace_text

from . import plan
from .figures import write_figures, write_joint_pdfs
from .findings import findings_text
from .jobs import locked, stored_run
from .options import even, parse_names, positive
from .reduced import plan as reduced_plan
from .reduced.summary import summarise as summarise_reduced
from .results import Study, write_tables
from .streams import fitting_streams, run_jobs

CELLS_AT_SCALE_ONE = 16
SUMMARY = "summary"
REDUCED_OPTIONS = ("ranks", "scale", "spin_up", "duration")
FOLDER = click.Path(file_okay=False, path_type=Path)
COUNT = click.IntRange(1)
NUMBER: dict[str, Any] = {"type": float, "callback": positive}
CELLS: dict[str, Any] = {"type": int, "callback": even}


@click.command(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.argument("names", metavar="[RUN]...", nargs=-1, callback=parse_names)
@click.option("-o", "--output", type=FOLDER, default="runs/campaign", show_default=True)
@click.option("--cells", **CELLS, help="Per diameter; domain.scale is this over 64. Default: 12.")
@click.option("--scale", **NUMBER, help="The same as a factor; 1 is 16 cells per diameter.")
@click.option("--spin-up-cells", **CELLS, help="The spin-ups' grid. Default: two thirds of --cells.")
@click.option("--spin-up", **NUMBER, help="Length of the spin-ups, as St. Default: 100 (reduced: 60).")
@click.option("--duration", **NUMBER, help="Length of each droplet run, as St. Default: the case's own.")
@click.option("--end-6700", **NUMBER, help="End the cases at Re_S = 6700 at this t D/d0^2. Default: 0.125.")
@click.option("--snapshot-every", **NUMBER, help="Interval of snapshots for `pyhst movie`, as St.")
@click.option("-j", "--streams", type=COUNT, help="Runs at a time. Default: as cores and memory allow.")
@click.option("-n", "--ranks", type=COUNT, help="Of each run. Default: 1 (reduced: 2).")
@click.option("--reduced", is_flag=True, help="Run the reduced campaign, with two large droplets.")
@click.option("--summary", is_flag=True, help="Run nothing; only summarise the finished runs.")
def main(names: tuple[str, ...], output: Path, reduced: bool, summary: bool, **options: Any) -> None:
    """Run the 14 cases of Scapin et al. (2022), or those named by number, after their spin-ups.

    Each finished run gets a row in OUTPUT/summary/paper_results.csv, and the paper's findings are compared
    with them at the end. Ctrl-C stops all runs with a checkpoint. The same command goes on from there, and a
    later end lengthens the runs.

    The names spinup, hot, cold, warm, hot-CP, hot-VPrho, hot-We0.1 and cold-We0.1 are runs of the reduced
    campaign. Without names, an OUTPUT that holds only such runs goes on with that campaign.
    """
    folder = output.absolute()
    given = {name: value for name, value in options.items() if value is not None}
    with reporting_failures():
        reduced = reduced or bool(
            set(names) & set(reduced_plan.RUNS) if names else holds_only_reduced_runs(folder)
        )
        if reduced:
            require_reduced(names, given)
        status = 0 if summary else (run_reduced if reduced else run_cases)(folder, names, **given)
        if (summarise_reduced if reduced else summarise)(folder, folder / SUMMARY):
            say(f"Wrote tables, findings and figures to {folder / SUMMARY}")
        else:
            say(f"Campaign: {folder} has no finished droplet run to summarise yet.")
    raise SystemExit(status)


def summarise(folder: Path, summary: Path) -> bool:
    """Whether there was anything to summarise."""
    write_tables(folder, summary)
    if (study := Study(summary)).grids:
        replace_text(summary / "paper_findings.md", findings_text(study))
        with naming(summary):
            write_figures(study, summary)
            write_joint_pdfs(folder, study.cells, summary)
    return bool(study.grids)


def holds_only_reduced_runs(folder: Path) -> bool:
    has_spin_up = any(stored_run(folder / name) for name in plan.SPIN_UPS)
    return bool(reduced_plan.started_runs(folder)) and not has_spin_up


def require_reduced(names: Sequence[str], given: dict[str, Any]) -> None:
    foreign = [name for name in names if name not in reduced_plan.RUNS]
    foreign += [f"--{name.replace('_', '-')}" for name in given if name not in REDUCED_OPTIONS]
    if foreign:
        raise click.UsageError(
            f"{', '.join(foreign)}: for the paper's cases, but the names, --reduced or the runs in OUTPUT "
            "select the reduced campaign. Name only the paper's cases, or give another -o."
        )


def run_cases(
    folder: Path,
    names: Sequence[str],
    streams: int | None = None,
    ranks: int = 1,
    scale: float | None = None,
    **settings: Any,
) -> int:
    if scale is not None:
        if "cells" in settings:
            raise click.UsageError("--scale and --cells both set the grid. Give one of them.")
        settings["cells"] = plan.even_cells(CELLS_AT_SCALE_ONE * scale)
    with locked(folder):
        jobs = plan.planned_jobs(folder, names or plan.CASES, plan.Settings(**settings))
        streams = streams or fitting_streams(jobs, ranks)
        return run_jobs(jobs, streams, ranks, lambda: write_tables(folder, folder / SUMMARY))


def run_reduced(folder: Path, names: Sequence[str], ranks: int = 2, **settings: float) -> int:
    with locked(folder):
        return run_jobs(reduced_plan.planned_jobs(folder, names, **settings), 1, ranks, lambda: None)


if __name__ == "__main__":
    main(prog_name="tools/campaign")
