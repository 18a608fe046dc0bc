"""A run's CSV tables: numbers at full precision, in rows that start with their step."""

import csv
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhst.errors import InputError
from pyhst.io.access import accessing, is_present
from pyhst.io.blocks import Array
from pyhst.io.files import naming, replace_text, sync

COUNTS = {"step", "identity", "parent", "droplet_count", "point_count", "is_point", "partner"}
# The one column of text, which holds a word without commas or quotes.
TEXT = "kind"
# Bounds the memory that the text of many rows takes.
ROWS_PER_WRITE = 10_000


def append_rows(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Add rows under the file's own header, which gains the columns that it lacks."""
    if rows:
        append_columns(path, {name: [row.get(name, np.nan) for row in rows] for name in rows[0]})


def append_columns(path: Path, columns: Mapping[str, ArrayLike]) -> None:
    """As `append_rows`, from columns of one length. With a length of 0, it writes only the header."""
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    with naming(path):
        with path.open("a+", encoding="utf-8-sig", newline="") as file:
            file.seek(0)
            header = next(csv.reader([file.readline()]))
        new = [name for name in arrays if name not in header]
        if header and new:
            add_columns(path, new)
        count = max(map(len, arrays.values()))
        ordered = [arrays.get(name, np.broadcast_to(np.nan, count)) for name in header + new]
        with path.open("a", encoding="utf-8", newline="") as file:
            if not header:
                csv.writer(file, lineterminator="\n").writerow(new)
            for start in range(0, count, ROWS_PER_WRITE):
                texts = (_texts(column[start : start + ROWS_PER_WRITE]) for column in ordered)
                file.write("\n".join(map(",".join, zip(*texts, strict=True))) + "\n")


def _texts(column: Array) -> list[str]:
    """Formatting is most of the cost, so a column of one value is formatted once."""
    if column.tobytes() == column[:1].tobytes() * len(column):
        return [str(column[0].item())] * len(column)
    return list(map(str, column.tolist()))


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
    rows, words = lines[1:], dict[int | str, Any]({header.index(TEXT): len} if TEXT in header else {})
    try:
        values = np.empty((0, len(header)))
        if rows:
            values = np.loadtxt(rows, delimiter=",", ndmin=2, converters=words or None)
        columns = dict(zip(header, values.T, strict=True))
        if words:
            columns[TEXT] = np.array([row[header.index(TEXT)] for row in csv.reader(rows) if row], dtype=str)
    except ValueError as error:
        raise InputError(f"{path}: not a table of numbers: {error}") from None
    counts = [name for name in COUNTS & columns.keys() if np.isfinite(columns[name]).all()]
    return columns | {name: columns[name].astype(np.int64) for name in counts}
