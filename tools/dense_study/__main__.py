"""The command: run what is left of the study, and summarise it."""

from pathlib import Path
from typing import Any

import click

from pyhst.cli.console import say
from pyhst.cli.failures import reporting_failures
from pyhst.io.files import naming, replace_text

from ..paper_campaign.jobs import locked
from ..paper_campaign.options import even, positive
from ..paper_campaign.streams import fitting_streams, run_jobs
from .figures import write_figure
from .findings import findings_text
from .plan import Settings, members, planned_jobs
from .results import Study, write_tables

DEFAULTS = Settings()


@click.command(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.argument("names", metavar="[RUN]...", nargs=-1)
@click.option("-o", "--output", type=click.Path(file_okay=False, path_type=Path), default="runs/dense")
@click.option("--cells", default=DEFAULTS.cells, callback=even, help="Per diameter.")
@click.option("--spin-up", default=DEFAULTS.spin_up, callback=positive, help="Its length, as St.")
@click.option("--end", default=DEFAULTS.end, callback=positive, help="Of the droplet runs, as t D/d0^2.")
@click.option("-j", "--streams", type=click.IntRange(1), help="Runs at a time. Default: as cores allow.")
@click.option("--summary", is_flag=True, help="Run nothing; only summarise the finished runs.")
def main(names: tuple[str, ...], output: Path, streams: int | None, summary: bool, **options: Any) -> None:
    """Run the study of dense suspensions, or the runs named, such as 3percent-1-12cells.

    Each finished run gets a row in OUTPUT/summary/dense_results.csv. Ctrl-C stops all runs with a checkpoint,
    and the same command goes on from there.
    """
    folder, settings, status = output.absolute(), Settings(**options), 0
    known = {member.name: member for member in members(settings.cells)}
    if unknown := [name for name in names if name not in known]:
        raise click.BadParameter(f"{unknown[0]!r} is not one of {', '.join(known)}.", param_hint="RUN")

    def tabulate() -> None:
        write_tables(folder, list(known.values()), folder / "summary")

    with reporting_failures():
        if not summary:
            jobs = planned_jobs(folder, [known[name] for name in dict.fromkeys(names or known)], settings)
            with locked(folder):
                status = run_jobs(jobs, streams or fitting_streams(jobs, 1), 1, tabulate)
        tabulate()
        if (study := Study(folder / "summary")).members:
            replace_text(folder / "summary" / "dense_findings.md", findings_text(study))
            with naming(folder / "summary"):
                write_figure(study, folder / "summary" / "dense.png")
            say(f"Wrote tables, findings and figures to {folder / 'summary'}")
        else:
            say(f"Campaign: {folder} has no finished droplet run to summarise yet.")
    raise SystemExit(status)


if __name__ == "__main__":
    main(prog_name="tools/dense")
