"""`pyhst validate`"""

import time
from pathlib import Path

import click

from pyhst.cli.console import complain, say, say_table
from pyhst.errors import InputError, SolutionError
from pyhst.io.files import naming, reason
from pyhst.validation import VALIDATIONS, Outcome
from pyhst.validation.figures import draw
from pyhst.validation.suite import select, summary

HEADINGS = ("", "measured", "reference", "deviation", "tolerance", "")


@click.command()
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option("--full", is_flag=True, help="Run the sizes of docs/validation.md, which take minutes each.")
@click.option("--list", "listing", is_flag=True, help="List the validations and run none.")
@click.option(
    "--figures", type=click.Path(file_okay=False, path_type=Path), help="Draw NAME.png into this directory."
)
@click.option("--overwrite", "--force", is_flag=True, help="Replace figures that are already there.")
def validate(
    names: tuple[str, ...], full: bool, listing: bool, figures: Path | None, overwrite: bool
) -> None:
    """Compare the solver with known solutions.

    Runs the named validations, or all, on one rank. The exit status is 1 if any misses its tolerance.
    """
    chosen = select(names)
    if listing:
        say_table([(name, summary(name)) for name in (chosen if names else VALIDATIONS)])
        return
    if figures:
        prepare_figures(figures, chosen, overwrite)
    for name in () if names else sorted(VALIDATIONS.keys() - chosen):
        complain("warning", f"{name} is left out, as it needs CoolProp: pip install CoolProp")
    missed = []
    for name in chosen:
        say(f"{name}: {summary(name)}")
        start = time.perf_counter()
        try:
            outcome = VALIDATIONS[name](full)
        except SolutionError as error:
            complain("error", f"{name}: {error}")
            missed.append(name)
            continue
        say_checks(outcome)
        say(f"  {'full' if full else 'quick'} form, {time.perf_counter() - start:.0f} s\n")
        if figures:
            with naming(figures / f"{name}.png"):
                draw(outcome, figures / f"{name}.png")
        if not outcome.passed:
            missed.append(name)
    say(
        f"{len(chosen) - len(missed)} of {len(chosen)} passed."
        + (f" Missed: {', '.join(missed)}." if missed else "")
    )
    if missed:
        raise click.exceptions.Exit(1)


def prepare_figures(directory: Path, names: list[str], overwrite: bool) -> None:
    """Refuse before the runs what would fail or be lost after them."""
    existing = [path for name in names if (path := directory / f"{name}.png").exists()]
    if existing and not overwrite:
        raise InputError(f"--figures: {existing[0]} exists. Give another directory, or --overwrite.")
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--figures: cannot make {directory}: {reason(error)}") from None


def say_checks(outcome: Outcome) -> None:
    rows = [HEADINGS]
    for check in outcome.checks:
        verdict = "" if check.kind == "comparison" else "ok" if check.passed else "MISSED"
        rows.append((*check.columns(), verdict))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for quantity, *numbers, verdict in rows:
        cells = [number.rjust(width) for number, width in zip(numbers, widths[1:], strict=False)]
        say("  ".join(["", quantity.ljust(widths[0]), *cells, verdict]).rstrip())
