"""What a simulation starts from: its case, another run's flow, or its own checkpoint."""

import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from pyhst.case import Case, load_case
from pyhst.errors import InputError
from pyhst.grid import Communicator
from pyhst.io.access import is_present
from pyhst.io.checkpoint import Checkpoint, DamagedCheckpointError, read_checkpoint
from pyhst.io.directory import RunDirectory
from pyhst.io.files import on_every_rank, on_root
from pyhst.io.seed import apply_seed, find_seed
from pyhst.solver import Solver

CHANGEABLE = ("time", "output", "parallel", "flow.convection", "flow.initial.path", "version")


@dataclass
class Start:
    checkpoint: Checkpoint | None = None
    seed: Checkpoint | None = None
    is_new: bool = False
    overwrite: bool = False
    warnings: list[str] = field(default_factory=list)

    def fill(self, solver: Solver) -> None:
        if self.checkpoint is not None:
            on_every_rank(solver.grid.communicator, partial(self.checkpoint.restore_fields, solver))
            smooth = self.checkpoint.format_version == 1
            earlier = not smooth and "evaporation" not in self.checkpoint.field_names
            solver.restore(self.checkpoint.scalars, smooth_profile=smooth, earlier_areas=earlier)
        elif self.seed is not None:
            apply_seed(solver, self.seed)


def find_start(
    case: Case,
    directory: RunDirectory | None,
    communicator: Communicator,
    overwrite: bool,
    resume: bool,
    models: str,
) -> Start:
    """Everything that can refuse a run before it allocates or writes. `models` names the user's own."""
    if resume:
        if directory is None or overwrite:
            raise InputError("resume=True needs `output`, and excludes `overwrite`")
        on_root(communicator, directory.lock_if_present)
        checkpoint, warnings = newest_checkpoint(directory, communicator)
        if checkpoint is None:
            return Start(seed=find_seed(case, communicator), warnings=warnings)
        require_same_problem(case, checkpoint, directory.path)
        if (before := checkpoint.recorder.get("models", "")) != models:
            raise InputError(
                f"{checkpoint.path} was written with {before or 'the models of its case'}: give "
                "pyhst.Simulation.resume the gas_model, saturation_law and liquid_model that it began with."
            )
        return Start(checkpoint, warnings=warnings)

    seed = find_seed(case, communicator)
    if directory is not None:
        on_root(communicator, directory.lock_if_present)
        if seed is not None:
            on_root(communicator, partial(directory.require_not_among_results, seed.path))
        if not overwrite:
            on_root(communicator, directory.require_no_results)
    return Start(seed=seed, is_new=True, overwrite=overwrite)


def stored_case(directory: RunDirectory, overrides: Mapping[str, Any] | None, ranks: int) -> Case:
    """A run goes on with any number of ranks, so a stored layout for another number is dropped."""
    case = load_case(directory.require_case(), overrides)
    layout = case.parallel.layout
    is_stored = not {"parallel", "parallel.layout"} & set(overrides or ())
    return case.without_layout() if layout and is_stored and math.prod(layout) != ranks else case


def newest_checkpoint(
    directory: RunDirectory, communicator: Communicator
) -> tuple[Checkpoint | None, list[str]]:
    """The newest whole checkpoint, and warnings about any other. None if the run never reached its first.

    Only damage leads to an older one. A checkpoint that cannot be read raises, as it may well be whole.
    """
    damage: list[str] = []
    for path in (directory.checkpoint, directory.previous_checkpoint):
        if not on_root(communicator, partial(is_present, path)):
            continue
        try:
            checkpoint = read_checkpoint(path, communicator)
        except DamagedCheckpointError as error:
            damage += error.problems
        else:
            causes = [] if path == directory.checkpoint else damage or [f"{directory.checkpoint} is missing"]
            return checkpoint, [f"{cause}. Using {path.name}, of step {checkpoint.step}." for cause in causes]
    if damage or not on_root(communicator, partial(is_present, directory.unsaved)):
        raise InputError([*damage, f"{directory.path}: there is no whole checkpoint to resume from."])
    return None, ["The run ended before its first checkpoint, so it starts again from the beginning."]


def require_same_problem(case: Case, checkpoint: Checkpoint, folder: Path | None = None) -> None:
    """The checkpoint's case may have a table of droplets in the `folder`."""
    stored = Case.from_dict(tomllib.loads(checkpoint.case_text), base=folder)
    before = dict(flatten(stored.to_dict()))
    now = dict(flatten(case.to_dict()))
    changeable = CHANGEABLE if checkpoint.scalars.get("released") else (*CHANGEABLE, "physics.release_time")
    problems = [
        f"{key}: cannot change during a run, and the checkpoint has {before.get(key, 'none')!r}"
        for key in before | now
        if before.get(key) != now.get(key)
        and not f"{key}.".startswith(tuple(f"{name}." for name in changeable))
    ]
    if problems:
        advice = 'Another case can start from this flow, with flow.initial.kind = "file".'
        raise InputError([*problems[:-1], f"{problems[-1]}. {advice}"])


def flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{name}.")
        elif prefix + name == "liquid.component":  # all their values would drown the one that differs
            for index, component in enumerate(value):
                yield from flatten(component, f"{prefix}{name}.{index}.")
        else:
            yield prefix + name, value
