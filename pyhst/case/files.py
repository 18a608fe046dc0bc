"""Find case files, and read them however an editor saved them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from pyhst.case.values import explain_number
from pyhst.errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]
LARGEST_FILE = 16_000_000
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def bundled_cases() -> dict[str, Path]:
    """The cases that come with pyhst, by their file's name without its ending."""
    folder = PACKAGE / "cases" if (PACKAGE / "cases").is_dir() else PACKAGE.parent / "cases"
    paths = sorted(folder.rglob("*.toml"), key=lambda path: (len(path.parts), path))
    return {path.stem: path for path in paths if path.name != "case.toml"}  # not a run's record


def read_case_file(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read the case: {getattr(error, 'strerror', error)}") from None
    text = decode(raw)
    if len(raw) > LARGEST_FILE or "\0" in text:
        raise InputError(f"{path}: not a case file, which is a short text in TOML")
    return parse(text, str(path))


def decode(raw: bytes) -> str:
    encoding = next((name for mark, name in MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and raw[:2].count(0) == 1:  # UTF-16 without its mark
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode(encoding or "windows-1252", errors="replace")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\N{BYTE ORDER MARK}").rstrip("\x1a"))


def parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: {error} {explain_number(text)}") from None
