"""The tables of the finished runs, from which the findings and figures are made."""

import math
from pathlib import Path

import numpy as np

from pyhst.diagnostics.correlations import Array

from .jobs import is_finished
from .measures import label_of, measure
from .plan import droplet_runs
from .tables import Row, read_rows, renew_rows

# Significant digits. The histories are long, and only plotted or compared.
DIGITS = {"results": 6, "droplets": 4, "histories": 4, "events": 4}


def table_path(summary: Path, name: str) -> Path:
    return summary / f"paper_{name}.csv"


def run_of(row: Row) -> tuple[float, float]:
    return row["case"], row["cells_per_diameter"]


def write_tables(folder: Path, summary: Path) -> None:
    """Renew the rows of the folder's finished runs. Others stay, as their runs may be on another machine."""
    runs = [run for run in droplet_runs(folder) if is_finished(run, run.case)]
    measured = list(map(measure, runs))
    for name, digits in DIGITS.items() if runs else ():
        rows = [row for tables in measured for row in tables[name]]
        renew_rows(table_path(summary, name), rows, list(map(label_of, runs)), digits)


class Study:
    """The tables of a summary folder, on the grid that has the most runs.

    A run that went beyond its case's own end is taken only up to there, unless it is wanted `whole`.
    """

    def __init__(self, summary: Path, whole: bool = False) -> None:
        self.summary, tables = summary, {name: read_rows(table_path(summary, name)) for name in DIGITS}
        shortened = {run_of(row) for row in tables["results"] if row.get("is_part") == 1 and not whole}
        self.tables = {
            name: [row for row in rows if (row.get("is_part") == 1) == (run_of(row) in shortened)]
            for name, rows in tables.items()
        }
        grids = [row["cells_per_diameter"] for row in self.tables["results"]]
        self.grids = sorted(set(grids))
        self.cells = max(self.grids, key=grids.count, default=math.nan)

    def column(self, table: str, case: int, name: str, cells: float | None = None) -> Array:
        run = case, cells or self.cells
        return np.array([row[name] for row in self.tables[table] if run_of(row) == run and name in row])

    def sample(self, case: int, name: str, cells: float | None = None) -> Array:
        """The run's value, and then its parts: the droplets, or else the times of the fitted window."""
        whole, droplets, history = (
            self.column(table, case, name, cells) for table in ("results", "droplets", "histories")
        )
        if not whole.size:
            return np.array([math.nan])
        return np.concatenate([whole, droplets if droplets.size else history[len(history) // 2 :]])
