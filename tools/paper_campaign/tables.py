"""CSV tables that gather the rows of runs, also from other machines."""

import math
from collections.abc import Sequence
from pathlib import Path

from pyhst.io.files import naming, replace_text
from pyhst.io.tables import read_table

Row = dict[str, float]


def read_rows(path: Path) -> list[Row]:
    table = read_table(path)
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def renew_rows(path: Path, rows: Sequence[Row], runs: Sequence[Row], digits: int) -> None:
    """The `rows` replace those of the `runs`, which are given by the columns that name them. Others stay."""

    def run_of(row: Row) -> list[float]:
        return [row[name] for name in runs[0]]

    renewed = list(map(run_of, runs))
    rows = [*rows, *(row for row in read_rows(path) if run_of(row) not in renewed)]
    columns = list(rows[0] if rows else runs[0])
    lines = [
        ",".join(f"{row.get(column, math.nan):.{digits}g}" for column in columns)
        for row in sorted(rows, key=run_of)
    ]
    with naming(path.parent):
        path.parent.mkdir(exist_ok=True)
    replace_text(path, "\n".join([",".join(columns), *lines]) + "\n")
