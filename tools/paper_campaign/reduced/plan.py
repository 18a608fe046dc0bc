"""Which runs the reduced campaign needs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyhst
from pyhst.io.directory import RunDirectory
from tools.paper_campaign.jobs import Job, scaled_case, stored_run

SPIN_UP = "spinup"
# The paper's gas and liquid temperatures; the base case has the hot pair.
WARM = {"gas.temperature": 470.0, "liquid.temperature": 388.0}
COLD = {"gas.temperature": 354.0, "liquid.temperature": 334.0}
VARIANTS: dict[str, dict[str, Any]] = {
    "hot": {},
    "cold": COLD,
    "cold-We0.1": COLD | {"dimensionless.weber": 0.1},
    "warm": WARM,
    "hot-VPrho": {"gas.model": "VPrho"},
    "hot-CP": {"gas.model": "CP"},
    "hot-We0.1": {"dimensionless.weber": 0.1},
}
RUNS = (SPIN_UP, *VARIANTS)


def planned_cases(
    folder: Path, scale: float, spin_up: float | None, duration: float | None
) -> dict[str, pyhst.Case]:
    common = {"flow.initial.path": RunDirectory(folder / SPIN_UP).checkpoint, "time.end": duration}
    return {SPIN_UP: scaled_case("campaign_spinup", scale, {"time.end": spin_up})} | {
        name: scaled_case("campaign_droplets", scale, common | changes) for name, changes in VARIANTS.items()
    }


def started_runs(folder: Path) -> dict[str, pyhst.Run]:
    return {name: run for name in RUNS if (run := stored_run(folder / name))}


def require_same_campaign(runs: dict[str, pyhst.Run], cases: dict[str, pyhst.Case]) -> None:
    """Runs may be lengthened, but not the spin-up once a run has started from it."""
    for name, run in runs.items():
        if run.case.domain != cases[name].domain:
            cells = " x ".join(map(str, run.case.domain.cells))
            raise pyhst.InputError(
                f"--scale: {run.directory} has {cells} cells. Give its scale, or another -o."
            )
    if SPIN_UP in runs and len(runs) > 1 and (end := runs[SPIN_UP].case.time.end) != cases[SPIN_UP].time.end:
        raise pyhst.InputError(
            f"--spin-up: runs have started from the flow at {end:g}. Give that, or another -o."
        )


def planned_jobs(
    folder: Path,
    names: Sequence[str],
    scale: float = 1.0,
    spin_up: float | None = None,
    duration: float | None = None,
) -> list[Job]:
    """The spin-up, and then the runs that are named, or all."""
    cases = planned_cases(folder, scale, spin_up, duration)
    require_same_campaign(started_runs(folder), cases)
    return [
        Job(folder / name, cases[name], None if name == SPIN_UP else folder / SPIN_UP)
        for name in dict.fromkeys((SPIN_UP, *(names or VARIANTS)))
    ]
