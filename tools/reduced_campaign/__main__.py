"""The command: run what is left of the campaign, then write its summary."""

from pathlib import Path

import click
import numpy as np

import pyhst
from pyhst.cli.failures import reporting_failures

from . import figures, findings, measures, plan

POSITIVE = click.FloatRange(0, min_open=True)
FAILED = 3  # pyhst's exit status after a failed solution
output_option = click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="runs/campaign",
    show_default=True,
)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("names", metavar="[RUN]...", nargs=-1, type=click.Choice([plan.SPIN_UP, *plan.VARIANTS]))
@output_option
@click.option("-n", "--ranks", type=click.IntRange(1), default=2, show_default=True, help="Of each run.")
@click.option("--scale", type=POSITIVE, default=1.0, help="Factor on the cell counts; 1 is 16 per diameter.")
@click.option("--spin-up", type=POSITIVE, help="Length of the spin-up, as St. Default: 60.")
@click.option("--duration", type=POSITIVE, help="Length of each droplet run, as St. Default: 10.")
@click.option("--summary", is_flag=True, help="Run nothing; only summarise the finished runs.")
def main(
    names: tuple[str, ...],
    output: Path,
    ranks: int,
    scale: float,
    spin_up: float | None,
    duration: float | None,
    summary: bool,
) -> None:
    """Try five findings of Scapin et al. (2022) with one spin-up and seven droplet runs, or those named.

    Ctrl-C stops it with a checkpoint. The same command goes on from there, and a greater --duration
    lengthens the runs. It ends by writing tables and figures to OUTPUT/summary.
    """
    folder, failed = output.absolute(), []
    with reporting_failures():
        if not summary:
            cases = plan.planned_cases(folder, scale, spin_up, duration)
            plan.require_same_campaign(plan.started_runs(folder), cases)
            for name in dict.fromkeys((plan.SPIN_UP, *(names or plan.VARIANTS))):
                click.echo(f"Campaign: {name}")
                status = plan.advance(folder / name, cases[name], ranks)
                if status == FAILED and name != plan.SPIN_UP:
                    failed.append(name)
                elif status:
                    click.echo(f"Campaign: stopped in {name}. The same command goes on from there.")
                    raise SystemExit(status)
        summarise(folder)
    if failed:
        click.echo(f"Campaign: the solution failed in {', '.join(failed)}; see run.log there.", err=True)
        raise SystemExit(FAILED)


@np.errstate(all="ignore")
def summarise(folder: Path) -> None:
    runs: dict[str, pyhst.Run] = plan.started_runs(folder)
    measured = {
        name: measures.measure(run)
        for name, run in runs.items()
        if name != plan.SPIN_UP and plan.is_finished(run, run.case)
    }
    if not measured:
        click.echo(f"Campaign: {folder} has no finished droplet run to summarise yet.")
        return
    summary, text = folder / "summary", findings.tables(measured)
    summary.mkdir(exist_ok=True)
    (summary / "findings.md").write_text(text, encoding="utf-8")
    figures.write_figures(runs, measured, summary)
    click.echo(f"\n{text}\nWrote tables and figures to {summary}. `pyhst report` shows the runs in full.")


if __name__ == "__main__":
    main(prog_name="tools/campaign")
