"""What the report needs of a run, and only its checkpoint records."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pyhst.errors import InputError
from pyhst.io.directory import RunDirectory
from pyhst.io.hdf5 import read_attributes, reading

if TYPE_CHECKING:
    from pyhst.io.run import Run


def checkpoint_attributes(run: "Run", group: str) -> dict[str, Any]:
    """Of the newest checkpoint that can be read; none if there is none."""
    directory = RunDirectory(run.directory)
    for path in (directory.checkpoint, directory.previous_checkpoint):
        with suppress(InputError), reading(path) as file:
            return read_attributes(file[group])
    return {}


def has_own_models(run: "Run") -> bool:
    """A run with such models writes a checkpoint before its first step."""
    return bool(checkpoint_attributes(run, "recorder").get("models"))


def shear_shift(run: "Run", time: float) -> float:
    """How far along x the image above the box lies: S lz t, plus what a run inherits from its spin-up."""
    domain, known = run.case.domain, checkpoint_attributes(run, "/")
    if not known and run.snapshots:
        with suppress(InputError):
            known = {"time": run.snapshots[-1].time, "shear_offset": run.snapshots[-1].shear_offset}
    since = run.case.flow.shear * domain.size[2] * (time - known.get("time", 0.0))
    return float((known.get("shear_offset", 0.0) * domain.spacing + since) % domain.size[0])
