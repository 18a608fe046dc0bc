"""Run jobs side by side, each in a process of its own, until all have ended or one is stopped."""

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from pyhst.cli.console import complain, say
from pyhst.cli.display import STOPPED_EARLY
from pyhst.cli.launch import detach_but_die_with_parent
from pyhst.io.files import naming
from pyhst.running import signals
from pyhst.running.resources import machine_cores, machine_memory
from pyhst.solver import estimate_memory

from .jobs import Job, stored_run

SECONDS_BETWEEN_LOOKS = 0.1
MEMORY_SHARE = 0.8  # the rest is for the system and the estimate's error
PLANNED_CASE, CONSOLE = "planned.toml", "console.log"


def fitting_streams(jobs: Sequence[Job], ranks: int) -> int:
    """As many as the cores and the memory allow."""
    largest = max(estimate_memory(job.case, ranks) for job in jobs)
    return max(1, min(machine_cores() // ranks, int(MEMORY_SHARE * machine_memory() / largest)))


def run_jobs(jobs: Sequence[Job], streams: int, ranks: int, on_finish: Callable[[], object]) -> int:
    """Returns pyhst's exit status: that of a stop, or else of the first failure, or else 0."""
    waiting = [job for job in jobs if not job.is_done]
    unfinished = {job.directory for job in waiting}
    running: dict[Path, subprocess.Popen[bytes]] = {}
    failure, stopping = 0, False
    with signals.held_back(deliver=False):
        try:
            while True:
                statuses = {path: process.poll() for path, process in running.items()}
                if not stopping and (signals.received() or STOPPED_EARLY in statuses.values()):
                    stopping = True
                    for process in running.values():
                        process.send_signal(signal.SIGTERM)
                for directory, status in statuses.items():
                    if status is None:
                        continue
                    del running[directory]
                    if status == 0:
                        unfinished.remove(directory)
                        say(f"Campaign: {directory.name} has finished.")
                        on_finish()
                    # Before its first step, a run dies of the signal that would have stopped it.
                    elif not (stopping and status in (STOPPED_EARLY, -signal.SIGTERM)):
                        failure = failure or (status if status > 0 else 128 - status)
                        report_failure(directory, status)
                ready = [] if stopping else [job for job in waiting if job.spin_up not in unfinished]
                for job in ready[: streams - len(running)]:
                    waiting.remove(job)
                    running[job.directory] = start(job, ranks)
                if not running:
                    break
                time.sleep(SECONDS_BETWEEN_LOOKS)
        finally:
            for process in running.values():
                process.kill()
                process.wait()
    if stopping and unfinished:
        say("Campaign: stopped. The same command goes on from there.")
        return STOPPED_EARLY
    if waiting:
        complain("error", f"without their spin-up, these did not start: {names(waiting)}")
    return failure


def names(jobs: Sequence[Job]) -> str:
    return ", ".join(job.directory.name for job in jobs)


def start(job: Job, ranks: int) -> subprocess.Popen[bytes]:
    directory, case = job.directory, job.case
    with naming(directory):
        directory.mkdir(parents=True, exist_ok=True)
        if stored_run(directory):
            arguments = ["resume", str(directory), *(f"--set={each}" for each in changes_on_resuming(job))]
        else:
            (directory / PLANNED_CASE).write_text(case.to_toml(), encoding="utf-8")
            arguments = ["run", str(directory / PLANNED_CASE), "-o", str(directory)]
        console = (directory / CONSOLE).open("ab")
    cells = " x ".join(map(str, case.domain.cells))
    say(f"Campaign: {directory.name} on {cells} cells to St = {case.time.end:.4g}")
    with console:
        return subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.timed", str(directory), *arguments, "-n", str(ranks)],
            stdin=subprocess.DEVNULL,
            stdout=console,
            stderr=subprocess.STDOUT,
            preexec_fn=detach_but_die_with_parent,
        )


def changes_on_resuming(job: Job) -> list[str]:
    changes, output = [f"time.end={job.case.time.end}"], job.case.output
    if output.snapshot_every and output.snapshot_fields:
        changes += [
            f"output.snapshot_every={output.snapshot_every}",
            f"output.snapshot_fields={list(output.snapshot_fields)}",
            f"output.snapshot_precision={output.snapshot_precision}",
        ]
    return changes


def report_failure(directory: Path, status: int) -> None:
    last_lines = (directory / CONSOLE).read_text(encoding="utf-8", errors="replace").splitlines()[-3:]
    ending = f"status {status}" if status > 0 else f"signal {-status}"
    complain("error", f"{directory.name} ended with {ending}; {directory / CONSOLE} ends with:")
    complain("note", *last_lines)
