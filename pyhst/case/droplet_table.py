"""Droplets in a CSV table: a user's, and the one in which a run stores a large population."""

import hashlib
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyhst.case.draft import Draft
from pyhst.case.table_units import UNITS, find_unit
from pyhst.case.tables import Droplet
from pyhst.case.user_table import UserTable, read_user_table
from pyhst.case.values import LARGEST, SMALLEST
from pyhst.errors import MOST_PROBLEMS, InputError

KEY = "droplets.distribution.path"
STORED_TABLE = "case.droplets.csv"
# With their SI units, in the order of a stored table.
COLUMNS = dict.fromkeys(("x", "y", "z", "diameter"), "m") | dict.fromkeys("uvw", "m/s") | {"temperature": "K"}
ALIASES = (
    {
        form.format(axis): axis
        for axis in "xyz"
        for word in ("centre", "center", "centroid", "position", "pos", "c", "p", "0")
        for form in (f"{word}_{{}}", f"{{}}_{word}")
    }
    | {
        form.format(axis): name
        for axis, name in zip("xyz", "uvw", strict=True)
        for form in ("velocity_{}", "{}_velocity", "v_{}", "u_{}")
    }
    # As ParaView saves them.
    | {f"points{mark}{number}": axis for number, axis in enumerate("xyz") for mark in "_:"}
    | {f"{name}_p": name for name in "uvw"}
    | dict.fromkeys(("d", "d_p", "d_0", "dia", "diam", "droplet_diameter"), "diameter")
    | {"r": "radius", "r_p": "radius", "temp": "temperature", "t_p": "temperature"}
)


def read_droplets(draft: Draft, path: Path, planar: bool) -> list[dict[str, Any]]:
    """From a user's table. Each notes its line, for `Draft.droplet_name`."""
    table = read_user_table(path, ("x", "z") if planar else ("x", "y", "z"), [*COLUMNS, "radius"], ALIASES)
    place = f"{path}, line {table.header_line}"
    columns = {name: _converted(table, name, place) for name in table.columns}
    changed = [name for name in columns if not np.array_equal(columns[name], table.columns[name], True)]
    if changed and not draft.is_in_si_units():
        draft.warn(KEY, f"{place}: converted {', '.join(changed)} to SI units, so the case must be in SI")
    if len(sizes := sorted(columns.keys() & {"diameter", "radius"})) != 1:
        others = f"; its other columns are {', '.join(table.unread)}" * bool(table.unread and not sizes)
        raise InputError(f"{place}: needs one column for the size, diameter or radius{others}")
    if table.unread:
        draft.warn(KEY, f"{path}: these columns are not read: {', '.join(map(repr, table.unread))}")
    faults = {f"{sizes[0]} must be a positive number": ~(columns[sizes[0]] >= SMALLEST)}
    faults |= {f"{name} is too large": np.abs(values) > LARGEST for name, values in columns.items()}
    faults["sums up other rows, and is no droplet; remove it"] = np.isin(table.lines, table.summary_lines)
    if "temperature" in columns:
        faults["temperature must be positive; if it is in °C, say so in the header"] = (
            columns["temperature"] <= 0
        )
    if given := [name for name in "uvw" if name in columns]:
        # A lone V is a volume as often as a velocity, and a lone w a weight.
        if missing := [name for name in ("uw" if planar else "uvw") if name not in given]:
            raise InputError(
                f"{place}: has {' and '.join(given)} but no {' or '.join(missing)}. "
                "Give every component of the velocity, or rename a column that is none"
            )
        empty = np.isnan([columns[name] for name in given])
        faults["give all of the velocity, or none of it"] = (empty != empty[0]).sum(axis=0) > 0
        columns.setdefault("v", np.where(empty[0], np.nan, 0.0))
    if problems := [
        f"{path}, line {table.lines[index]}: {cause}"
        for cause, rows in faults.items()
        for index in np.flatnonzero(rows)[: MOST_PROBLEMS + 1]
    ]:
        raise InputError(problems)
    absent = np.full(len(table.lines), np.nan)
    columns["y"] = np.nan_to_num(columns.get("y", absent))
    if "radius" in columns:
        columns["diameter"] = 2 * columns["radius"]
    draft.droplet_table = path, table.lines
    return _as_droplets(np.column_stack([columns.get(name, absent) for name in COLUMNS]))


def _converted(table: UserTable, name: str, place: str) -> NDArray[np.float64]:
    quantity, written = COLUMNS.get(name, "m"), table.units[name]
    if not written or written == "-":
        # The other lengths would hardly be in metres then, but nothing says what they are in.
        scaled = [
            other
            for other, text in table.units.items()
            if COLUMNS.get(other, "m") == "m" and (unit := find_unit(text, "m")) and unit.factor != 1
        ]
        if quantity == "m" and scaled:
            raise InputError(
                f"{place}: {scaled[0]} is in {table.units[scaled[0]]}, so give {name} a unit too"
            )
        return table.columns[name]
    if (unit := find_unit(written, quantity)) is None:
        raise InputError(f"{place}: {name} is in {written!r}, which is none of {', '.join(UNITS[quantity])}")
    return unit.factor * table.columns[name] + unit.offset


def _as_droplets(rows: NDArray[np.float64]) -> list[dict[str, Any]]:
    droplets = []
    for x, y, z, diameter, u, v, w, temperature in rows.tolist():
        droplet = {"centre": (x, y, z), "diameter": diameter}
        if not math.isnan(u):
            droplet["velocity"] = u, v, w
        if not math.isnan(temperature):
            droplet["temperature"] = temperature
        droplets.append(droplet)
    return droplets


def _as_rows(droplets: Sequence[Droplet]) -> NDArray[np.float64]:
    unset = (math.nan,) * 3
    return np.array(
        [
            (*each.centre, each.diameter, *(each.velocity or unset), each.temperature or math.nan)
            for each in droplets
        ]
    )


def _checksum(rows: NDArray[np.float64]) -> str:
    return hashlib.sha256(np.nan_to_num(rows, nan=math.inf).astype("<f8").tobytes()).hexdigest()[:16]


def stored_reference(droplets: Sequence[Droplet]) -> dict[str, Any]:
    """The [droplets] that stands for them in a run's case."""
    return {"distribution": {"kind": "file", "path": STORED_TABLE, "checksum": _checksum(_as_rows(droplets))}}


def stored_table(droplets: Sequence[Droplet]) -> str:
    lines = (",".join(map(repr, row)) for row in _as_rows(droplets).tolist())
    return "\n".join([",".join(COLUMNS), *lines, ""])


def read_stored_droplets(path: Path, checksum: str) -> list[dict[str, Any]]:
    try:
        rows = np.loadtxt(io.BytesIO(path.read_bytes()), delimiter=",", skiprows=1, ndmin=2)
    except OSError as error:
        raise InputError(f"{path}: cannot read the case's droplets: {error.strerror}") from None
    except ValueError:
        rows = np.zeros(0)
    if _checksum(rows) != checksum:
        raise InputError(
            f"{path}: is not the table that this case was stored with. Restore it, "
            "or for a new run remove droplets.distribution.checksum"
        )
    return _as_droplets(rows)
