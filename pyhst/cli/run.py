"""`pyhst run`"""

from pathlib import Path
from typing import Any

import click

from pyhst.case import load_case
from pyhst.cli.display import run_in_view
from pyhst.cli.launch import load_on_ranks
from pyhst.cli.options import case_argument, find_case, output_directory, ranks_option, set_option
from pyhst.running import signals
from pyhst.simulation import Simulation


@click.command()
@case_argument
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where results go. Default: the case's output.directory, or else runs/NAME.",
)
@ranks_option
@set_option
@click.option("--overwrite", "--force", is_flag=True, help="Replace earlier results in that directory.")
def run(
    case_file: Path, output: Path | None, ranks: int | None, overrides: dict[str, Any], overwrite: bool
) -> None:
    """Run a case: a file, or the name of a bundled one."""
    with signals.held_back(deliver=False):
        case, communicator = load_on_ranks(lambda _: load_case(find_case(case_file), overrides), ranks)
        directory = output or output_directory(case, case_file)
        run_in_view(Simulation(case, directory, overwrite=overwrite, communicator=communicator))
