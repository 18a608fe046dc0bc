"""Read a table of numbers as a spreadsheet, an instrument or an editor saved it, or say why not."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyhst.case.files import decode
from pyhst.case.table_numbers import Cell, read_number, read_numbers
from pyhst.case.table_units import is_unit
from pyhst.errors import InputError

LARGEST_TABLE = 50_000_000  # bytes
LATEST_HEADER = 200  # lines
SEPARATORS = ",;\t| "
COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|//)')  # but not a spreadsheet's #N/A or #DIV/0!
SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|avg|median|std|min|max)[.:]?", re.IGNORECASE)


@dataclass(frozen=True)
class UserTable:
    """The rows in the file's order, with NaN for empty cells. No unit has been converted."""

    columns: dict[str, NDArray[np.float64]]
    units: dict[str, str]  # as written; "" for none
    lines: list[int]  # of each row, from 1
    header_line: int
    unread: list[str]  # the headings of the other columns
    summary_lines: list[int]  # of the rows that are labelled as a total or a mean


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_user_table(
    path: Path, required: Sequence[str], optional: Collection[str], aliases: Mapping[str, str] | None = None
) -> UserTable:
    """The columns of these names, or of their `aliases`. The required ones have a value in every row."""
    known = {name: name for name in (*required, *optional)} | dict(aliases or {})
    lines, names = read_lines(path), {word: known[word] for word in sorted(known, key=len, reverse=True)}
    separator, header = find_header(path, lines, required, names)
    places, units, unread = read_header(path, header, names)
    rows = [row for row in rows_below(path, lines, header, separator) if row.cells != header.cells]
    check_lengths(path, header, rows, separator)
    if rows and (below := row_of_units(rows[0], places)):
        for name, unit in below.items():
            if units[name] not in ("", unit):
                raise InputError(f"{path}, line {rows[0].line}: {name} has {units[name]!r} and {unit!r}")
        units, rows = units | below, rows[1:]
    if not rows:
        raise InputError(f"{path}: has no rows below its header in line {header.line}")

    cells = [
        Cell(f"{path}, line {row.line}, {name}", row.cells[place])
        for row in rows
        for name, place in places.items()
    ]
    # Semicolons and tabs are also what a spreadsheet writes where 1.234 means 1234.
    values = np.reshape(read_numbers(cells, None if separator in ";\t" else "."), (len(rows), -1))
    filled = ~np.isnan(values).all(axis=1)
    columns = dict(zip(places, values[filled].T, strict=True))
    numbers = [row.line for row in itertools.compress(rows, filled)]
    if problems := [
        f"{path}, line {numbers[index]}: {name} is empty"
        for name in required
        for index in np.flatnonzero(np.isnan(columns[name]))
    ]:
        raise InputError(problems)
    summaries = [
        row.line for row in itertools.compress(rows, filled) if any(map(SUMMARY.fullmatch, row.cells))
    ]
    return UserTable(columns, units, numbers, header.line, unread, summaries)


def read_lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_TABLE + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read the table: {getattr(error, 'strerror', error)}") from None
    if len(raw) > LARGEST_TABLE:
        raise InputError(f"{path}: a table may have at most {LARGEST_TABLE / 1e6:g} MB")
    if "\0" in (text := decode(raw)):
        raise InputError(f"{path}: is not text. If it is a workbook, save its sheet as CSV")
    return re.sub("[\u200b\ufeff]", "", text).split("\n")


def split(lines: Sequence[str], first: int, separator: str, strict: bool = False) -> Iterator[Row]:
    """Rows of stripped cells, from lines whose first has this number. A quoted cell may span lines."""

    def tidy(line: str) -> str:
        if '"' not in line:
            line = re.sub(r"\s#\s.*", "", line)
        if separator == " ":  # a unit in brackets stays with its name
            return re.sub(r" (?=[\[(])", "", " ".join(line.split())) + "\n"
        return re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line) + "\n"

    reader = csv.reader(map(tidy, lines), delimiter=separator, skipinitialspace=True, strict=strict)
    line = first
    try:
        for cells in reader:
            yield Row(line, [cell.strip() for cell in cells])
            line = first + reader.line_num
    except csv.Error as error:
        raise csv.Error(f"line {line}: a quote is out of place or is never closed ({error})") from None


def heading(text: str, names: Mapping[str, str]) -> tuple[str, str] | None:
    """The name and the unit in `Time (ms)`, `time/ms`, `time, ms`, `time in ms` or `time_ms`."""
    text = " ".join(unicodedata.normalize("NFKC", text).strip("'").split())
    for written, name in names.items() if text[:1].isalpha() else ():
        words = "[ _.-]?".join(map(re.escape, written.split("_")))
        if not (found := re.match(words, text, re.IGNORECASE)):
            continue
        if not (rest := text[found.end() :]):
            return name, ""
        if unit := re.fullmatch(r"[ _]?(?:[/,] ?)?[\[(](.*)[\])]| ?[/,](.+)| in (.+)", rest):
            return name, "".join(unit.groups("")).strip()
        if rest[0] in " _" and not rest[1:].isdigit() and is_unit(rest[1:]):
            return name, rest[1:]
    return None


def find_header(
    path: Path, lines: Sequence[str], required: Sequence[str], names: Mapping[str, str]
) -> tuple[str, Row]:
    """The separator and the row that show the most names. NumPy and gnuplot write it as a comment."""
    declared = re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)
    candidates = []
    for separator, (index, line) in itertools.product(
        declared[1] if declared and declared[1] in SEPARATORS else SEPARATORS,
        enumerate(lines[:LATEST_HEADER]),
    ):
        is_comment = bool(COMMENT.match(line))
        start = re.sub(r"^\s*[#%/]+", "", line) if is_comment else line
        with suppress(csv.Error):
            row = next(split([start, *lines[index + 1 : index + 20]], index + 1, separator))
            found = {each[0] for cell in row.cells if (each := heading(cell, names))}
            if found >= set(required) and len(row.cells) > 1:
                rank = not is_comment and len(found) > len(required), len(found), not is_comment
                candidates.append((rank, separator, row))
    if not candidates:
        first = next((f"it starts with {line[:80]!r}" for line in lines if line.strip()), "it is empty")
        raise InputError(f"{path}: found no header with {' and '.join(required)} among its columns; {first}")
    _, separator, header = max(candidates, key=lambda candidate: candidate[0])
    for number, line in enumerate(lines[: header.line - 1], 1):
        cells = [cell.strip(' "') for cell in line.split(separator) if cell.strip(' "')]
        if len(cells) > 1 and all(map(read_number, cells)):
            raise InputError(f"{path}, line {number}: has numbers above the header in line {header.line}")
    return separator, header


def read_header(
    path: Path, header: Row, names: Mapping[str, str]
) -> tuple[dict[str, int], dict[str, str], list[str]]:
    """The place and the unit of each known column, and the other headings."""
    places: dict[str, int] = {}
    units, unread = {}, []
    for place, text in enumerate(header.cells):
        if (found := heading(text, names)) is None:
            unread += [text] if text else []
        elif (name := found[0]) in places:
            raise InputError(
                f"{path}, line {header.line}: columns {places[name] + 1} and {place + 1} are both {name}. "
                "Remove or rename one"
            )
        else:
            places[name], units[name] = place, found[1]
    return places, units, unread


def rows_below(path: Path, lines: Sequence[str], header: Row, separator: str) -> list[Row]:
    """Without comments and blank rows."""
    kept = ["" if COMMENT.match(line) else line for line in lines[header.line - 1 :]]
    try:
        rows = list(split(kept, header.line, separator, strict=True))
    except csv.Error as error:
        raise InputError(f"{path}, {error}") from None
    return [row for row in rows[1:] if any(row.cells)]


def check_lengths(path: Path, header: Row, rows: Sequence[Row], separator: str) -> None:
    """In a row of another length than the header, nothing tells which cell is in which column."""
    width = max(place for place, text in enumerate(header.cells, 1) if text)
    # A comma in one number would pass for a trailing separator if that row's last cell were empty.
    may_trail = separator != "," or len({len(row.cells) for row in rows}) == 1
    for line, cells in rows:
        start = f"{path}, line {line}: the header has {width} columns, and this row has {len(cells)}."
        if len(cells) < width:
            raise InputError(
                f"{start} An empty cell keeps its separator, and a line of remarks starts with #"
            )
        if any(cells[width:]) or (len(cells) > len(header.cells) and not may_trail):
            hint = " A decimal comma or a thousands separator splits a number in two" * (separator == ",")
            raise InputError(start + hint)


def row_of_units(row: Row, places: dict[str, int]) -> dict[str, str]:
    """The units, if the row holds nothing else in the known columns."""
    texts = {name: text for name, place in places.items() if (text := row.cells[place].strip("[]() "))}
    is_of_units = all(map(is_unit, texts.values())) and not all(map(read_number, texts.values()))
    return texts if is_of_units else {}
