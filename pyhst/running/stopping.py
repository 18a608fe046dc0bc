"""Reasons to end a run before its end time. The ranks agree on them once in a step."""

import signal
import sys
import time
from types import TracebackType

import numpy as np

from pyhst.case import Case
from pyhst.grid import Communicator
from pyhst.running import signals
from pyhst.running.recorder import Recorder

BY_SCRIPT = "a call of stop()"


class StopWatch:
    """Watches for signals, the STOP file, the limit on wall time and `Simulation.stop`."""

    def __init__(self, case: Case, communicator: Communicator) -> None:
        self.communicator, self.started = communicator, time.monotonic()
        self.limit = case.time.walltime_seconds
        self.requested = False
        self._step_seconds = 0.0

    def take_request(self) -> bool:
        """Whether any rank has called `stop` since the last poll."""
        requested, self.requested = self.requested, False
        return bool(self.communicator.max(float(requested)))

    def poll(self, recorder: Recorder | None, step_seconds: float) -> tuple[str | None, bool]:
        """The reason to stop, if any rank has one, and whether a checkpoint is overdue."""
        is_root = self.communicator.rank == 0
        # Remembers the steps that write output, and forgets them slowly.
        self._step_seconds = max(step_seconds, 0.999 * self._step_seconds)
        reserve = 2 * (self._step_seconds + (recorder.checkpoint_seconds if recorder else 0.0))
        findings = [
            signals.received() if recorder else 0,
            is_root and recorder is not None and recorder.directory.stop.exists(),
            self.limit is not None and time.monotonic() - self.started + reserve >= self.limit,
            self.requested,
            is_root and recorder is not None and recorder.checkpoint_is_overdue(),
        ]
        number, stop_file, out_of_time, requested, overdue = self.communicator.max(
            np.array(findings, np.int64)
        )
        self.requested = False
        reasons = {
            signal.Signals(number).name if number else "": number,
            "the STOP file": stop_file,
            "time.max_walltime": out_of_time,
            BY_SCRIPT: requested,
        }
        if stop_file and recorder is not None:
            recorder.on_root(lambda: recorder.directory.stop.unlink(missing_ok=True))
        return next((reason for reason, found in reasons.items() if found), None), bool(overdue)


def end_all_ranks_on_exception(communicator: Communicator) -> None:
    """Without this, the other ranks of a script would wait for ever on the one that raised."""
    report = sys.excepthook

    def report_and_abort(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        report(kind, error, trace)
        sys.stderr.flush()
        communicator.abort(getattr(error, "exit_status", 1))

    if communicator.size > 1 and getattr(report, "__name__", "") != report_and_abort.__name__:
        sys.excepthook = report_and_abort
