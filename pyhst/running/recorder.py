"""What a run writes into its directory, and when."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pyhst.diagnostics import Diagnostics
from pyhst.diagnostics.events import Event
from pyhst.io.checkpoint import write_checkpoint
from pyhst.io.directory import RunDirectory
from pyhst.io.files import OutputError, naming, on_root, replace_text, sync
from pyhst.io.rewind import Rewind
from pyhst.io.snapshot_writer import write_analysis, write_snapshot
from pyhst.io.tables import append_columns, append_rows, cut_after
from pyhst.io.xdmf import Index
from pyhst.running.progress import Progress, format_duration
from pyhst.running.schedule import Schedule
from pyhst.running.short_run import AnalysisSchedule, ShortRunSchedule
from pyhst.running.start import Start
from pyhst.solver import Solver

Result = TypeVar("Result")

SERIES_STEPS = 20
DIAGNOSTICS_STEPS = 200
# Unless the case sets their interval, a larger population has rows only at about this many for each step.
FEW_POINTS, POINT_ROWS_PER_STEP = 1000, 50

# Unless the case says otherwise, checkpoints take at most 2 % of the time. Within that, a run stands to lose
# a tenth of the time it has run, and half an hour at most.
STEPPING_PER_CHECKPOINT = 50
SHARE_AT_RISK = 0.1
SECONDS_AT_RISK = 1800.0
# Until the first checkpoint has been timed.
ASSUMED_BYTES_PER_SECOND = 3e8
NEGLIGIBLE_SECONDS = 0.3

SECONDS_BETWEEN_LOG_LINES = 60.0


class Recorder:
    """Every method is collective."""

    def __init__(
        self, directory: RunDirectory, solver: Solver, diagnostics: Diagnostics, models: str
    ) -> None:
        self.directory, self.solver, self.diagnostics = directory, solver, diagnostics
        self.communicator = solver.grid.communicator
        self._models = {"models": models} if models else {}
        # Whether the state was changed by hand since the last checkpoint.
        self.edited = False
        self._engaged = False
        output = solver.case.output
        # Bound methods here would make a cycle, which keeps a dropped simulation's fields and lock.
        self._schedules: dict[Callable[[Recorder], None], Schedule | ShortRunSchedule | AnalysisSchedule] = {
            Recorder.write_series: Schedule(output.series_every, SERIES_STEPS),
            Recorder.write_diagnostics: Schedule(output.diagnostics_every)
            if output.diagnostics_every
            else AnalysisSchedule(solver.case, DIAGNOSTICS_STEPS),
        }
        if output.diagnostics_every is None and solver.case.liquid is not None:
            self._schedules[Recorder.write_droplets] = ShortRunSchedule(solver.case, DIAGNOSTICS_STEPS)
        if output.snapshot_every is not None:
            self._schedules[Recorder.write_snapshot] = Schedule(output.snapshot_every)
        self._index = Index(directory.index)
        self._last_steps = dict.fromkeys(
            ("series_step", "diagnostics_step", "analysis_step", "snapshot_step", "event_step"), -1
        )
        # Whether events.csv ends in rows that stand only as long as the run does not go on.
        self._has_last_events = False
        self.latest_row: dict[str, float] = {}

        # The snapshots and analyses since the last checkpoint.
        self._unsynced: list[Path] = []
        self.saved_step: int | None = None
        size = sum(8 * math.prod(stored.global_shape) for stored in solver.stored_arrays().values())
        self.checkpoint_seconds = size / ASSUMED_BYTES_PER_SECOND
        self._started = self._saved_at = self._logged_at = time.monotonic()

    def on_root(self, action: Callable[[], Result]) -> Result:
        return on_root(self.communicator, action)

    def log(self, message: str) -> None:
        self.on_root(lambda: self.directory.write_log(message))

    def log_if_possible(self, message: str) -> None:
        """Not collective. A log that cannot be written does not end a run."""
        if self.communicator.rank == 0:
            with suppress(OutputError):
                self.directory.write_log(message)

    def log_progress(self, progress: Progress) -> None:
        """By the first rank's clock; not collective."""
        if time.monotonic() - self._logged_at > SECONDS_BETWEEN_LOG_LINES:
            self._logged_at = time.monotonic()
            self.log_if_possible(progress.describe(self.latest_row))

    def open(self, start: Start) -> list[str]:
        """Clear the directory, or take it back to the checkpoint. Returns the warnings about this start."""
        directory, checkpoint, state = self.directory, start.checkpoint, self.solver.state
        if checkpoint is not None:
            # In a run that stored no step of its own for them, the analyses came with the droplets' rows.
            stored = {"analysis_step": checkpoint.recorder["diagnostics_step"], "event_step": -1}
            stored |= checkpoint.recorder
            self._last_steps = {name: stored[name] for name in self._last_steps}
            self.saved_step = step = checkpoint.step
            self._unsynced = [
                directory.at_step(each, step) for each in (directory.snapshots, directory.analysis)
            ]
        falls_back = not start.is_new and (checkpoint is None or checkpoint.path != directory.checkpoint)
        last_rows = {
            directory.series: self._last_steps["series_step"],
            directory.droplets: self._last_steps["diagnostics_step"],
            directory.events: self._last_steps["event_step"],
        }

        def prepare() -> list[str]:
            directory.lock()
            if start.is_new:
                directory.clear(start.overwrite)
            rewind = Rewind(directory, -1 if checkpoint is None else checkpoint.step, last_rows)
            warnings = [*self._index.read(rewind.snapshots), *start.warnings]
            if falls_back and (folder := rewind.keep_overtaken_output()):
                warnings[-1] += f" The later output is kept in {folder}."
            if checkpoint is None and not self._models:
                directory.unsaved.touch()
            for name, text in self.solver.case.side_files().items():
                replace_text(directory.path / name, text)
            replace_text(directory.case, self.solver.case.to_toml())
            rewind.drop_later_output()
            if self.solver.droplets:
                append_columns(directory.events, dict.fromkeys(Event._fields, ()))
            self._index.write()
            verb = "started" if checkpoint is None else "resumed"
            directory.write_log(f"{verb} at step {state.step}, time {state.time:.6g}: {self.solver.grid}")
            for warning in (*self.solver.case.warnings, *warnings):
                directory.write_log(f"warning: {warning}")
            return warnings

        return self.on_root(prepare)

    def engage(self) -> None:
        """Before stepping: hold the lock, and write the initial state, which the user may have just set."""
        if not self._engaged:
            self.on_root(self.directory.lock)
            self._engaged = True
        if self._last_steps["series_step"] < 0:
            for write in self._schedules:
                write(self)
            # A state that follows from the case is worth a checkpoint only if that costs next to nothing.
            if self.edited or self._models or self.checkpoint_seconds < NEGLIGIBLE_SECONDS:
                self.write_checkpoint()

    def release(self) -> None:
        if self._engaged and self.communicator.rank == 0:
            self._index.close()
        self.directory.unlock()
        self._engaged = False

    def last_good_state(self) -> str:
        if self.saved_step is None:
            return f"No checkpoint was written yet; {self.directory.case} holds the initial state."
        exists = self.directory.checkpoint.exists()
        path = self.directory.checkpoint if exists else self.directory.previous_checkpoint
        return f"The last good state, of step {self.saved_step}, is kept in {path}."

    def write_due_output(self, time_before: float, just_released: bool) -> None:
        state, every = self.solver.state, self.solver.case.output.checkpoint_every
        self._write_events(self.diagnostics.tracker.take_settled_events(state.step))
        for write, schedule in self._schedules.items():
            if just_released or schedule.is_due(state.step, state.time, time_before):
                write(self)
        if every is not None and Schedule(every).is_due(state.step, state.time, time_before):
            self.write_checkpoint()

    def write_final_state(self, has_ended: bool) -> None:
        """The checkpoint comes first, so that a resumed run drops the rows that are off its schedule.

        A run that has not ended is to be resumed, and may have no time left for more than that needs.
        """
        self.write_checkpoint()
        self.write_series()
        self._write_events(self.diagnostics.tracker.remaining_events(), are_last=True)
        if has_ended:
            self.write_droplets(is_last=True)
            self.write_diagnostics()
            self.write_snapshot()
            self.on_root(self._index.drop_removed)

    def log_outcome(self, stop_reason: str | None) -> None:
        state = self.solver.state
        outcome = "finished" if self.solver.finished else f"stopped by {stop_reason or 'its script'}"
        elapsed = format_duration(time.monotonic() - self._started)
        self.log(f"{outcome} at step {state.step}, time {state.time:.6g}, after {elapsed}")

    def checkpoint_is_overdue(self) -> bool:
        """By this rank's clock; not collective."""
        now, interval = time.monotonic(), self.solver.case.output.checkpoint_walltime_seconds
        if interval is None:
            at_risk = min(SHARE_AT_RISK * (now - self._started), SECONDS_AT_RISK)
            interval = max(STEPPING_PER_CHECKPOINT * self.checkpoint_seconds, at_risk)
            if self.solver.case.output.checkpoint_every is not None:
                interval = max(interval, SECONDS_AT_RISK)
        return now - self._saved_at >= interval

    def write_series(self) -> None:
        if self._is_new("series_step"):
            self.latest_row = self.diagnostics.series_row()
            self.on_root(lambda: append_rows(self.directory.series, [self.latest_row]))

    def write_droplets(self, is_last: bool = False) -> None:
        if self._is_new("diagnostics_step"):
            columns = self.diagnostics.droplet_columns(is_last or self._lists_points())
            if len(columns.get("step", ())):
                self.on_root(lambda: append_columns(self.directory.droplets, columns))

    def write_diagnostics(self) -> None:
        self.write_droplets()
        if self._is_new("analysis_step"):
            path = self.directory.at_step(self.directory.analysis, self.solver.state.step)
            write_analysis(path, self.solver, self.diagnostics.analysis())
            self._unsynced.append(path)

    def write_snapshot(self) -> None:
        if self._is_new("snapshot_step"):
            path = self.directory.at_step(self.directory.snapshots, self.solver.state.step)
            write_snapshot(path, self.solver, self.diagnostics.point_columns())
            self._unsynced.append(path)
            self.on_root(lambda: self._index.add(path))

    def write_checkpoint(self) -> None:
        directory, state, began = self.directory, self.solver.state, time.monotonic()
        if self.saved_step == state.step and not self.edited:
            return
        try:
            self.on_root(self._sync_output)
            stored, notes = self.diagnostics.stored(), self._last_steps | self._models
            write_checkpoint(directory.checkpoint, directory.previous_checkpoint, self.solver, stored, notes)
        except OutputError as error:
            raise OutputError(f"the checkpoint of step {state.step} failed: {error}") from None
        self.saved_step, self._saved_at, self.edited = state.step, time.monotonic(), False
        self.checkpoint_seconds = self._saved_at - began
        self._unsynced.clear()
        self.on_root(lambda: directory.unsaved.unlink(missing_ok=True))
        self.log(
            f"checkpoint at step {state.step}, time {state.time:.6g}, in {self.checkpoint_seconds:.2f} s"
        )

    def _lists_points(self) -> bool:
        """Many points have rows at the release, at the end, and in between at a rate that costs little."""
        solver, state = self.solver, self.solver.state
        points = solver.droplets.points if solver.droplets else None
        count = points.numbers.point_count if points else 0
        if count <= FEW_POINTS or solver.case.output.diagnostics_every:
            return True
        interval = DIAGNOSTICS_STEPS * math.ceil(count / (POINT_ROWS_PER_STEP * DIAGNOSTICS_STEPS))
        return state.step % interval == 0 or state.time == state.start_time or solver.finished

    def _write_events(self, events: list[Event], are_last: bool = False) -> None:
        """The last ones take droplets that touch for merged, so a run that goes on takes them back."""
        path, takes_back = self.directory.events, self._has_last_events

        def write() -> None:
            if takes_back and path.exists():
                with naming(path):
                    cut_after(path, self._last_steps["event_step"])
            append_rows(path, [event._asdict() for event in events])

        if events or takes_back:
            self.on_root(write)
        self._has_last_events = are_last and bool(events)
        if events and not are_last:
            self._last_steps["event_step"] = events[-1].step

    def _sync_output(self) -> None:
        """A checkpoint vouches for the output before it, which must then outlast a power cut too."""
        directory = self.directory
        tables = directory.series, directory.droplets, directory.events
        for path in (*tables, *self._unsynced, directory.snapshots, directory.analysis):
            if path.exists():
                with naming(path):
                    sync(path)

    def _is_new(self, output: str) -> bool:
        last, self._last_steps[output] = self._last_steps[output], self.solver.state.step
        return last != self.solver.state.step
