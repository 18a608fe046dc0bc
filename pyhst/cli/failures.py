"""How a command ends when something goes wrong, on one rank or on many."""

import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from pyhst.cli.console import complain
from pyhst.errors import InputError

# How long a rank that has failed waits to hear that the others have failed too.
PATIENCE_SECONDS = 20.0


@contextmanager
def reporting_failures() -> Iterator[None]:
    try:
        yield
    except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
        raise
    except Exception as error:
        status, world = getattr(error, "exit_status", None), running_mpi()
        shared = status is not None and (world is None or all_ranks_arrive(world))
        if status is None and not isinstance(error, MemoryError):
            traceback.print_exc()
        elif world is None or world.rank == 0 or not shared:
            problems = error.problems if isinstance(error, InputError) else [str(error) or "out of memory"]
            complain("error", *problems)
            complain("note", *getattr(error, "__notes__", ()))
        if world is not None and not shared:
            sys.stderr.flush()
            world.Abort(status or 1)
        raise SystemExit(status or 1) from None


def running_mpi() -> Any:
    """The mpi4py communicator of all ranks, if this process has started MPI and is not alone."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1 else None


def all_ranks_arrive(world: Any) -> bool:
    request, deadline = world.Ibarrier(), time.monotonic() + PATIENCE_SECONDS
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True
