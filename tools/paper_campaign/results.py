"""The tables of the finished runs, from which the findings and figures are made."""

import math
from pathlib import Path

import numpy as np

from pyhst.diagnostics.correlations import Array
from pyhst.io.files import naming, replace_text
from pyhst.io.tables import read_table

from .jobs import is_finished
from .measures import Row, measure
from .plan import droplet_runs

# Significant digits. The histories are long, and only plotted or compared.
DIGITS = {"results": 6, "droplets": 4, "histories": 4}


def table_path(summary: Path, name: str) -> Path:
    return summary / f"paper_{name}.csv"


def read_rows(summary: Path, name: str) -> list[Row]:
    table = read_table(table_path(summary, name))
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def run_of(row: Row) -> tuple[float, float]:
    return row["case"], row["cells_per_diameter"]


def write_tables(folder: Path, summary: Path) -> None:
    """Renew the rows of the folder's finished runs. Others stay, as their runs may be on another machine."""
    measured = [measure(run) for run in droplet_runs(folder) if is_finished(run, run.case)]
    if not measured:
        return
    with naming(summary):
        summary.mkdir(exist_ok=True)
    for name, digits in DIGITS.items():
        rows = [row for tables in measured for row in tables[name]]
        columns, renewed = list(rows[0]), set(map(run_of, rows))
        rows += [row for row in read_rows(summary, name) if run_of(row) not in renewed]
        lines = [
            ",".join(f"{row.get(column, math.nan):.{digits}g}" for column in columns)
            for row in sorted(rows, key=run_of)
        ]
        replace_text(table_path(summary, name), "\n".join([",".join(columns), *lines]) + "\n")


class Study:
    """The tables of a summary folder, on the grid that has the most runs."""

    def __init__(self, summary: Path) -> None:
        self.tables = {name: read_rows(summary, name) for name in DIGITS}
        grids = [row["cells_per_diameter"] for row in self.tables["results"]]
        self.grids = sorted(set(grids))
        self.cells = max(self.grids, key=grids.count, default=math.nan)

    def column(self, table: str, case: int, name: str, cells: float | None = None) -> Array:
        run = case, cells or self.cells
        return np.array([row[name] for row in self.tables[table] if run_of(row) == run and name in row])

    def sample(self, case: int, name: str, cells: float | None = None) -> Array:
        """The run's value, and then its parts: the droplets, or else the times of the fitted window."""
        whole, droplets, history = (self.column(table, case, name, cells) for table in DIGITS)
        if not whole.size:
            return np.array([math.nan])
        return np.concatenate([whole, droplets if droplets.size else history[len(history) // 2 :]])
