"""Run a simulation in view: a progress bar on a terminal, plain lines in a log."""

import os
import shlex
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from pyhst.cli.console import complain, say
from pyhst.grid import launched_by_mpi
from pyhst.running.progress import format_duration
from pyhst.simulation import Simulation

STOPPED_EARLY = 4
SECONDS_BETWEEN_FRAMES = 0.2
SECONDS_BETWEEN_LINES = 10.0

Show = Callable[[float, str], None]


def run_in_view(simulation: Simulation) -> None:
    if simulation.communicator.rank == 0:
        run_and_tell(simulation)
    else:
        simulation.run()
    if simulation.stop_reason:
        # A launcher may end the other ranks as soon as one exits with a status.
        simulation.communicator.barrier()
        raise SystemExit(STOPPED_EARLY)


def run_and_tell(simulation: Simulation) -> None:
    recorder = simulation.recorder
    assert recorder is not None
    complain("warning", *simulation.warnings)
    say(repr(simulation)[1:-1])
    # A launcher hides where the output goes. Under `-n` the process that started it vouches for a terminal.
    on_terminal = "PYHST_TERMINAL_WIDTH" in os.environ if launched_by_mpi() else sys.stdout.isatty()
    began = shown_at = time.monotonic()

    told, told_escape = len(simulation.warnings), False

    def tell_new_warnings() -> None:
        nonlocal told, told_escape
        complain("warning", *simulation.warnings[told:])
        if simulation.alarms.escape and not told_escape:
            complain("warning", simulation.alarms.escape)
            told_escape = True
        told = len(simulation.warnings)

    def update(_: Simulation) -> None:
        nonlocal shown_at
        tell_new_warnings()
        # In a log, lines come further apart as the run grows old.
        pause = SECONDS_BETWEEN_FRAMES if on_terminal else max(SECONDS_BETWEEN_LINES, (shown_at - began) / 50)
        if time.monotonic() - shown_at >= pause:
            shown_at = time.monotonic()
            show(simulation.progress.fraction, simulation.progress.describe(recorder.latest_row))

    with progress_bar() if on_terminal else nullcontext(print_line) as show:
        try:
            simulation.run(update)
        finally:
            tell_new_warnings()
    state = f"step {simulation.steps}, time {simulation.time:.6g}"
    if recorder.latest_row.get("d2", -1.0) >= 0:
        state += f", d2 {recorder.latest_row['d2']:.4f}"
    state += f", after {format_duration(time.monotonic() - began)}"
    directory = shlex.quote(str(recorder.directory.path))
    if simulation.stop_reason:
        say(f"Stopped by {simulation.stop_reason} at {state}.\nGo on with: pyhst resume {directory}")
    else:
        say(f"Finished at {state}.\nSee the results with: pyhst report {directory}")
    if simulation.alarms.escape:
        say(simulation.alarms.escape)
    for warning in simulation.alarms.latest.values():
        say(f"Do not trust these results: {warning}")


def print_line(fraction: float, text: str) -> None:
    say(f"{fraction:4.0%}  {text}")


@contextmanager
def progress_bar() -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    width = int(os.environ.get("PYHST_TERMINAL_WIDTH", 0)) or None
    columns = BarColumn(None), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    console = Console(force_terminal=True, width=width)
    with Progress(*columns, console=console, auto_refresh=False, transient=True, expand=True) as bar:
        task = bar.add_task("starting", total=1.0)
        yield lambda fraction, text: bar.update(task, completed=fraction, description=text, refresh=True)
