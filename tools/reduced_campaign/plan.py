"""The campaign's runs, and how each is started or continued."""

import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pyhst

SPIN_UP = "spinup"
STOPPED = 4  # pyhst's exit status after a checkpoint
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


def planned_cases(
    folder: Path, scale: float, spin_up: float | None, duration: float | None
) -> dict[str, pyhst.Case]:
    def load(name: str, end: float | None, settings: dict[str, Any]) -> pyhst.Case:
        settings = settings | {"domain.scale": scale, "output.directory": None}
        return pyhst.load_case(pyhst.bundled_cases()[name], settings | ({"time.end": end} if end else {}))

    seed = {"flow.initial.path": folder / SPIN_UP / "checkpoint.h5"}
    return {SPIN_UP: load("campaign_spinup", spin_up, {})} | {
        name: load("campaign_droplets", duration, seed | settings) for name, settings in VARIANTS.items()
    }


def started_runs(folder: Path) -> dict[str, pyhst.Run]:
    names = (SPIN_UP, *VARIANTS)
    return {name: pyhst.open_run(folder / name) for name in names if (folder / name / "case.toml").is_file()}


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


def is_finished(run: pyhst.Run, case: pyhst.Case) -> bool:
    """The last snapshot is written after the last checkpoint."""
    return bool(run.snapshots) and run.snapshots[-1].time >= case.time.end * (1 - 1e-9)


def advance(directory: Path, case: pyhst.Case, ranks: int) -> int:
    """Take a run to its end, and return pyhst's exit status."""
    if (directory / "case.toml").is_file():
        if is_finished(pyhst.open_run(directory), case):
            return 0
        return call_pyhst("resume", directory, "-n", ranks, "--set", f"time.end={case.time.end}")
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "case.toml")
        file.write_text(case.to_toml(), encoding="utf-8")
        return call_pyhst("run", file, "-n", ranks, "-o", directory)


def call_pyhst(*arguments: object) -> int:
    """A signal is passed on, so that the run ends with a checkpoint."""
    received = []

    def pass_on(number: int, frame: object) -> None:
        received.append(number)
        process.send_signal(number)

    with subprocess.Popen([sys.executable, "-m", "pyhst", *map(str, arguments)]) as process:
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
        handlers = {number: signal.signal(number, pass_on) for number in numbers}
        status = process.wait()
    for number, handler in handlers.items():
        signal.signal(number, handler)
    return STOPPED if received else status
