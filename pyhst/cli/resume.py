"""`pyhst resume`"""

from functools import partial
from pathlib import Path
from typing import Any

import click

from pyhst.cli.display import run_in_view
from pyhst.cli.launch import load_on_ranks
from pyhst.cli.options import ranks_option, set_option
from pyhst.io.directory import RunDirectory
from pyhst.running import signals
from pyhst.running.start import stored_case
from pyhst.simulation import Simulation


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
@ranks_option
@set_option
def resume(directory: Path, ranks: int | None, overrides: dict[str, Any]) -> None:
    """Go on from the newest whole checkpoint, on any number of ranks.

    `--set time.end=...` extends a finished run.
    """
    with signals.held_back(deliver=False):
        case, communicator = load_on_ranks(partial(stored_case, RunDirectory(directory), overrides), ranks)
        run_in_view(Simulation(case, directory, resume=True, communicator=communicator))
