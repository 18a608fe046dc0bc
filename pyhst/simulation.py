"""A case being run: the solver with its diagnostics, its output and its time loop."""

import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, Self

from numpy.typing import ArrayLike

from pyhst.case import Case
from pyhst.diagnostics import Diagnostics
from pyhst.diagnostics.alarms import AlarmWatch
from pyhst.errors import InputError, SolutionError
from pyhst.grid import Array, Communicator, world
from pyhst.io.directory import RunDirectory
from pyhst.io.files import OutputError, on_root
from pyhst.running import signals
from pyhst.running.models import Models
from pyhst.running.progress import Progress
from pyhst.running.recorder import Recorder
from pyhst.running.resources import require_resources
from pyhst.running.schedule import Callback
from pyhst.running.start import find_start, stored_case
from pyhst.running.stopping import BY_SCRIPT, StopWatch, end_all_ranks_on_exception
from pyhst.solver import Solver
from pyhst.thermo import GasModel, LiquidModel, SaturationLaw

STAGGER = {"u": 0, "v": 1, "w": 2}
ALARM_STEPS = 20


class Simulation:
    """Runs a case. Under MPI every rank makes the same calls.

    It writes nothing unless given `output`. Results that are already there are refused, unless it is told to
    `overwrite` or to `resume` them. `gas_model`, `saturation_law` and `liquid_model` take the place of the
    case's own, and must not change afterwards.
    """

    def __init__(
        self,
        case: Case,
        output: str | os.PathLike[str] | None = None,
        *,
        overwrite: bool = False,
        resume: bool = False,
        gas_model: GasModel | None = None,
        saturation_law: SaturationLaw | None = None,
        liquid_model: LiquidModel | None = None,
        communicator: Communicator | None = None,
    ) -> None:
        if not isinstance(case, Case):
            raise TypeError(f"Simulation takes a Case, not {type(case).__name__}: see pyhst.load_case")
        self.case, self.communicator = case, communicator or world()
        self.stop_reason: str | None = None
        self.recorder: Recorder | None = None
        self.alarms = AlarmWatch(has_points=case.points is not None)
        self._watch = StopWatch(case, self.communicator)
        self._failure: SolutionError | None = None
        self._is_closed = self._warned_of_temperature = False
        end_all_ranks_on_exception(self.communicator)
        require_resources(case, self.communicator)

        directory = None if output is None else RunDirectory(output)
        self._models = models = Models(case, gas_model, saturation_law, liquid_model)
        try:
            start = find_start(case, directory, self.communicator, overwrite, resume, models.own_names)
            self.solver = Solver(case, self.communicator, models.gas, models.saturation, models.liquid)
            models.watch()
            start.fill(self.solver)
            self.diagnostics = Diagnostics(self.solver)
            if start.checkpoint is not None:
                self.diagnostics.restore(start.checkpoint.diagnostics)
            self.progress = Progress(self.solver)
            self.warnings = [*case.warnings, *start.warnings]
            if directory is not None:
                self.recorder = Recorder(directory, self.solver, self.diagnostics, models.own_names)
                self.warnings = [*case.warnings, *self.recorder.open(start)]
        except BaseException:
            if directory is not None:
                directory.unlock()
            raise

    @classmethod
    def resume(
        cls, directory: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None, **options: Any
    ) -> Self:
        """Go on from the newest whole checkpoint of a run. `overrides` are as for `load_case`."""
        communicator = options.get("communicator") or world()
        case = on_root(
            communicator, lambda: stored_case(RunDirectory(directory), overrides, communicator.size)
        )
        return cls(case, directory, resume=True, **options)

    def __setattr__(self, name: str, value: object) -> None:
        if name in ("gas_model", "saturation_law", "liquid_model"):
            raise AttributeError(f"{name} cannot be replaced during a run: give it to Simulation.resume")
        super().__setattr__(name, value)

    @property
    def time(self) -> float:
        return self.solver.state.time

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self.solver.state.step

    @property
    def finished(self) -> bool:
        """Whether time.end, time.end_d2 or time.max_steps has been reached."""
        return self.solver.finished

    def field(self, name: str) -> Array:
        """A copy of the whole field, indexed [x, y, z], on every rank."""
        return self.solver.grid.gather(self.solver.field(self._known(name)))

    def coordinates(self, name: str) -> tuple[Array, Array, Array]:
        """The x, y and z vectors of a field's points."""
        return self.solver.grid.coordinates(STAGGER.get(self._known(name)), local=False)

    def set_field(self, name: str, values: Callable[[Array, Array, Array], ArrayLike] | ArrayLike) -> None:
        """Replace a field by a function of x, y and z, or by a whole array."""
        self._require_same_models()
        self.solver.set_field(self._known(name), values)
        self._is_closed = False
        if self.recorder:
            self.recorder.edited = True
        # A script that sets the field at every step hears of it once.
        if name == "temperature" and not self._warned_of_temperature:
            block = self.solver.field(name)
            span = self.communicator.min(float(block.min())), self.communicator.max(float(block.max()))
            for warning in self.case.temperature_warnings(*span):
                self._warned_of_temperature = True
                self._warn(warning)

    def step(self) -> None:
        """Advance one step, and write the output that is due."""
        self._require_same_models()
        self.stop_reason = None
        with self._recording():
            self._advance()

    def run(
        self,
        callbacks: Iterable[Callback | Callable[[Self], object]] | Callback | Callable[[Self], object] = (),
        *,
        until: float = math.inf,
        steps: float = math.inf,
    ) -> Self:
        """Advance to the end of the case, or only to the time `until` or by a number of `steps`.

        A plain function among the callbacks is called with the simulation after every step. If the run is
        stopped early, `stop_reason` says why. A signal acts as usual, once the checkpoint is written.
        """
        given = callbacks if isinstance(callbacks, Iterable) else [callbacks]
        scheduled = [entry if isinstance(entry, Callback) else Callback(entry) for entry in given]
        self._require_same_models()
        last_step, self.stop_reason = self.steps + steps, None
        with signals.held_back() if self.recorder else nullcontext(), self._recording():
            while not (self.finished or self.stop_reason or self.steps >= last_step or self._reached(until)):
                began, time_before = time.monotonic(), self.time
                self._advance()
                for callback in scheduled:
                    if callback.schedule.is_due(self.steps, self.time, time_before):
                        callback.function(self)
                self._require_same_models()
                reason, overdue = self._watch.poll(self.recorder, time.monotonic() - began)
                self.stop_reason = None if self.finished else reason
                if overdue and self.recorder:
                    self.recorder.write_checkpoint()
            self.close()
        return self

    def stop(self) -> None:
        """On any rank: end `run` after this step, or one's own loop at `close`, with the final output."""
        self._watch.requested = True

    def close(self) -> None:
        """Write a checkpoint and the last rows, and free the directory. `run` does so itself."""
        if self._watch.take_request() and not self.finished:
            self.stop_reason, self._is_closed = BY_SCRIPT, False
        limits, d2 = self.case.time, self.solver.d2
        if (
            not self._is_closed
            and self.time >= limits.end
            and limits.end_d2 is not None
            and not self.solver.has_shrunk
        ):
            self._warn(
                f"time.end: was reached at d2 = {d2:.4g}, before time.end_d2. Resume with a later end."
            )
        if self.recorder:
            if not self._is_closed:
                self._require_same_models()
            with self._recording():
                self.recorder.write_final_state(self.finished or self.stop_reason == BY_SCRIPT)
                self._check_alarms(closing=True)
                self.recorder.log_outcome(self.stop_reason)
            self.recorder.release()
        else:
            self._check_alarms(closing=True)
        self._is_closed = True

    def __repr__(self) -> str:
        cells = " x ".join(map(str, self.case.domain.cells))
        ranks = f" on {self.communicator.size} ranks" if self.communicator.size > 1 else ""
        phases = (
            f"{len(self.case.droplet)} droplet(s) in {self.case.gas.model} gas"
            if self.case.liquid
            else "one phase"
        )
        output = f", writing to {self.recorder.directory.path}" if self.recorder else ""
        return (
            f"<Simulation of {phases}, {cells} cells{ranks}: "
            f"step {self.steps}, time {self.time:.6g} of {self.case.time.end:.6g}{output}>"
        )

    def _advance(self) -> None:
        state, self._is_closed = self.solver.state, False
        time_before, was_released = state.time, state.released
        self.diagnostics.before_step()
        self.solver.step()
        self.diagnostics.after_step()
        self.progress.mark()
        if self.recorder:
            self.recorder.write_due_output(time_before, state.released and not was_released)
            self.recorder.log_progress(self.progress)
        self._check_alarms()

    def _require_same_models(self) -> None:
        """The state is still that of the former models, so it is kept for `resume`."""
        if refusal := self._models.refusal(self.communicator):
            if self.recorder and self.steps and not self._is_closed:
                with self._recording():
                    self.recorder.write_checkpoint()
                self.recorder.log_if_possible(f"refused: {refusal}")
                self.recorder.release()
            raise refusal

    def _check_alarms(self, closing: bool = False) -> None:
        """Judge the latest row of the series, and now and then the running values, which need no output."""
        rows = [self.recorder.latest_row] if self.recorder and self.recorder.latest_row else []
        if closing or self.steps % ALARM_STEPS == 0:
            rows.append(self.diagnostics.running_values() | {"step": self.steps})
        for row in rows:
            for warning in self.alarms.check(row, int(row["step"])):
                self._warn(warning)
            if self.alarms.check_escape(row, int(row["step"])) and self.recorder:
                self.recorder.log_if_possible(self.alarms.escape)

    def _warn(self, warning: str) -> None:
        self.warnings.append(warning)
        if self.recorder:
            self.recorder.log_if_possible(f"warning: {warning}")

    @contextmanager
    def _recording(self) -> Iterator[None]:
        """Hold the directory, and after a failure say what it still holds."""
        if self._failure is not None:
            raise self._failure
        try:
            if self.recorder:
                self.recorder.engage()
            yield
        except BaseException as error:
            if isinstance(error, SolutionError):
                self._failure = error
            if self.recorder:
                if isinstance(error, SolutionError | OutputError) and not hasattr(error, "__notes__"):
                    error.add_note(self.recorder.last_good_state())
                    with suppress(OutputError):
                        self.recorder.log(f"failed: {error} {error.__notes__[0]}")
                self.recorder.release()
            raise

    def _reached(self, moment: float) -> bool:
        return self.time + 1e-6 * self.solver.state.dt >= moment

    def _known(self, name: str) -> str:
        if name not in self.solver.field_names:
            raise InputError(f"this case has no field {name!r}, only {', '.join(self.solver.field_names)}")
        return name
