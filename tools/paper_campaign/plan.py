"""Which runs the paper's cases need, and which of them are still to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyhst
from pyhst.io.directory import RunDirectory

from .jobs import Job, is_finished, scaled_case, stored_run

# The short runs come first, and then those that complete a comparison.
CASES = tuple(f"case{number:02d}" for number in (8, 10, 9, 3, 6, 1, 2, 7, 12, 14, 4, 5, 11, 13))
SPIN_UPS = ("spinup2800", "spinup6700")
PAPER_CELLS = 64  # per diameter, like every count of cells here
DEFAULT_CELLS = 12
SPIN_UP_SHARE = 2 / 3  # of the cases' cells in each direction, which costs a fifth
MOVIE_FIELDS = ["liquid_fraction", "temperature", "vapour_fraction"]


@dataclass(frozen=True)
class Settings:
    """Times are St, except `end_6700`, which is t D / d_0^2."""

    cells: int = DEFAULT_CELLS
    spin_up_cells: int | None = None
    spin_up: float | None = None
    duration: float | None = None
    end_6700: float | None = None
    snapshot_every: float | None = None


def even_cells(cells: float) -> int:
    """Only an even count per diameter fills the paper's box with cubic cells."""
    return 2 * max(1, round(cells / 2))


def cells_per_diameter(case: pyhst.Case) -> int:
    return round(1 / case.domain.spacing)  # d_0 is the unit of length


def droplet_runs(folder: Path) -> list[pyhst.Run]:
    """Those that have started, on any grid."""
    return [run for path in sorted(folder.glob("case[0-9][0-9]-*cells")) if (run := stored_run(path))]


def load(name: str, cells: int, changes: dict[str, Any]) -> pyhst.Case:
    return scaled_case(name, cells / PAPER_CELLS, changes)


def spin_up_name(case: pyhst.Case) -> str:
    return f"spinup{case.groups()['reynolds']:.0f}"


def planned_jobs(folder: Path, names: Sequence[str], settings: Settings) -> list[Job]:
    """The spin-ups that are named or needed, and then the cases in the order given."""
    jobs = [droplet_job(folder, name, settings) for name in dict.fromkeys(names) if name in CASES]
    needed = {*names, *(spin_up_name(job.case) for job in jobs)}
    return [spin_up_job(folder / name, settings) for name in SPIN_UPS if name in needed] + jobs


def droplet_job(folder: Path, name: str, settings: Settings) -> Job:
    original = load(name, settings.cells, {})
    spin_up, end = folder / spin_up_name(original), settings.duration
    if settings.end_6700 and spin_up.name == "spinup6700":
        end = settings.end_6700 / original.gas.diffusivity
    changes: dict[str, Any] = {"flow.initial.path": RunDirectory(spin_up).checkpoint, "time.end": end}
    if settings.snapshot_every:
        changes["output.snapshot_every"] = settings.snapshot_every
        changes |= {"output.snapshot_fields": MOVIE_FIELDS, "output.snapshot_precision": "single"}
    return Job(folder / f"{name}-{settings.cells}cells", load(name, settings.cells, changes), spin_up)


def spin_up_job(directory: Path, settings: Settings) -> Job:
    """One that has started keeps its grid and length, so that runs on every grid share its flow."""
    cells, end = settings.spin_up_cells or even_cells(SPIN_UP_SHARE * settings.cells), settings.spin_up
    if run := stored_run(directory):
        cells, end = cells_per_diameter(run.case), end or run.case.time.end
        if settings.spin_up_cells not in (None, cells):
            raise pyhst.InputError(
                f"--spin-up-cells: {directory} has {cells} cells per diameter. Give that, or another -o."
            )
        in_use = any(spin_up_name(each.case) == directory.name for each in droplet_runs(directory.parent))
        is_past = end < run.case.time.end and is_finished(run, run.case)
        if is_past or (in_use and end != run.case.time.end):
            raise pyhst.InputError(
                f"--spin-up: {directory} has ended at {run.case.time.end:g}. Give that, or another -o."
            )
    return Job(directory, load(directory.name, cells, {"time.end": end}))
