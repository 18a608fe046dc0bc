"""The table with one row for each finished run."""

import math
from pathlib import Path

import numpy as np

import pyhst
from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.fit import fit_record
from pyhst.diagnostics.report.record import Record
from pyhst.diagnostics.report.scales import diffusion_time
from pyhst.io.files import naming, replace_text
from tools.reduced_campaign.plan import is_finished

from .plan import cells_per_diameter, droplet_runs
from .timed import processor_seconds


def write_results(folder: Path) -> Path | None:
    """Make the table anew from the runs in the folder, if any has finished."""
    rows = [result_row(run) for run in droplet_runs(folder) if is_finished(run, run.case)]
    if not rows:
        return None
    rows.sort(key=lambda row: (row["case"], row["cells_per_diameter"]))
    lines = [",".join(rows[0]), *(",".join(f"{value:.6g}" for value in row.values()) for row in rows)]
    path = folder / "summary" / "paper_results.csv"
    with naming(path):
        path.parent.mkdir(exist_ok=True)
    replace_text(path, "\n".join(lines) + "\n")
    return path


@np.errstate(all="ignore")
def result_row(run: pyhst.Run) -> dict[str, float]:
    record = Record(run)
    fit, duration = fit_record(record), record.time[-1] - record.release_time
    enhancements = np.array(list(fit.droplet_constants.values()) or [math.nan]) / fit.stagnant_constant
    return {
        "case": int(run.directory.name.removeprefix("case").partition("-")[0]),
        "cells_per_diameter": cells_per_diameter(run.case),
        "duration": duration / diffusion_time(record),
        "shear_time": duration * run.case.flow.shear,
        "K": fit.constant,
        "K_over_K0": fit.enhancement,
        "K_over_K0_min": enhancements.min(),
        "K_over_K0_max": enhancements.max(),
        "sherwood": fit.sherwood,
        "reynolds": fit.reynolds,
        "area_ratio": fit.area_ratio,
        "droplet_count": record.series("droplet_count")[-1],
        "vapour_error": worst(record.series("vapour_error")),
        "heat_error": worst(record.series("heat_error")),
        "processor_seconds": processor_seconds(run.directory),
    }


def worst(errors: Array) -> float:
    """The value furthest from zero, with its sign."""
    return float(max(errors[np.isfinite(errors)], key=abs, default=math.nan))
