"""series.csv and droplets.csv: numbers at full precision, in rows that start with their step."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyhst.errors import InputError
from pyhst.io.blocks import Array
from pyhst.io.files import naming

COUNTS = {"step", "identity", "parent", "droplet_count"}


def append_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Add rows under the file's own header, which the first row ever written provides."""
    if not rows:
        return
    with naming(path), path.open("a+", encoding="utf-8", newline="") as file:
        file.seek(0)
        header = next(csv.reader([file.readline()]))
        text = io.StringIO()
        writer = csv.DictWriter(text, header or list(rows[0]), "nan", "ignore", lineterminator="\n")
        if not header:
            writer.writeheader()
        writer.writerows({name: np.asarray(value).item() for name, value in row.items()} for row in rows)
        file.seek(0, os.SEEK_END)
        file.write(text.getvalue())


def cut_after(path: Path, step: int) -> None:
    """Drop the rows after a step, and a last line that a kill has cut short."""
    if not path.exists():
        return
    with path.open("rb+") as file:
        length = 0
        for line in file:
            first = line.partition(b",")[0]
            if not line.endswith(b"\n") or (first.isdigit() and int(first) > step):
                break
            length += len(line)
        file.truncate(length)


def read_table(path: Path) -> dict[str, Array]:
    """The columns by name; none if there is no file. A line that is still being written is left out."""
    lines = path.read_text(encoding="utf-8-sig").split("\n")[:-1] if path.exists() else []
    if not lines:
        return {}
    header = next(csv.reader(lines[:1]))
    try:
        values = np.loadtxt(lines[1:], delimiter=",", ndmin=2) if lines[1:] else np.empty((0, len(header)))
        columns = dict(zip(header, values.T, strict=True))
    except ValueError as error:
        raise InputError(f"{path}: not a table of numbers: {error}") from None
    return {name: column.astype(np.int64) if name in COUNTS else column for name, column in columns.items()}
