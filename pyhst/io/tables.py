"""series.csv and droplets.csv: numbers at full precision, in rows that start with their step."""

import csv
import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyhst.errors import InputError
from pyhst.io.access import accessing, is_present
from pyhst.io.blocks import Array
from pyhst.io.files import naming, replace_text, sync

COUNTS = {"step", "identity", "parent", "droplet_count"}


def append_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Add rows under the file's own header, which gains the columns that it lacks."""
    if not rows:
        return
    with naming(path):
        with path.open("a+", encoding="utf-8-sig", newline="") as file:
            file.seek(0)
            header = next(csv.reader([file.readline()]))
        new = [name for name in rows[0] if name not in header]
        if header and new:
            add_columns(path, new)
        text = io.StringIO()
        writer = csv.DictWriter(text, header + new, "nan", "ignore", lineterminator="\n")
        if not header:
            writer.writeheader()
        writer.writerows({name: np.asarray(value).item() for name, value in row.items()} for row in rows)
        with path.open("a", encoding="utf-8", newline="") as file:
            file.write(text.getvalue())


def add_columns(path: Path, names: Sequence[str]) -> None:
    """With NaN in every row. The old file stays until the new one is whole and on the disk."""
    header, *rows = filter(None, path.read_text(encoding="utf-8-sig").split("\n"))
    lines = [",".join([header, *names]), *(row + ",nan" * len(names) for row in rows)]
    replace_text(path.resolve(), "\n".join(lines) + "\n")
    sync(path.resolve().parent)


def length_up_to(path: Path, step: int) -> int:
    """In bytes, without the rows after a step and without a last line that a kill has cut short."""
    length = 0
    with path.open("rb") as file:
        for line in file:
            first = line.partition(b",")[0]
            if not line.endswith(b"\n") or (first.isdigit() and int(first) > step):
                break
            length += len(line)
    return length


def cut_after(path: Path, step: int) -> None:
    os.truncate(path, length_up_to(path, step))


def read_table(path: Path) -> dict[str, Array]:
    """The columns by name; none if there is no file. A line that is still being written is left out."""
    with accessing(path):
        lines = path.read_text("utf-8-sig", "replace").split("\n")[:-1] if is_present(path) else []
    if not lines:
        return {}
    header = next(csv.reader(lines[:1]))
    try:
        values = np.loadtxt(lines[1:], delimiter=",", ndmin=2) if lines[1:] else np.empty((0, len(header)))
        columns = dict(zip(header, values.T, strict=True))
    except ValueError as error:
        raise InputError(f"{path}: not a table of numbers: {error}") from None
    counts = [name for name in COUNTS & columns.keys() if np.isfinite(columns[name]).all()]
    return columns | {name: columns[name].astype(np.int64) for name in counts}
