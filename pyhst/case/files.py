"""Find case files, and read them however an editor saved them."""

import codecs
import difflib
import re
import tomllib
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from pyhst.case.limits import LARGEST_FILE, require_limits
from pyhst.case.values import explain_number
from pyhst.errors import MOST_PROBLEMS, InputError

PACKAGE = Path(__file__).resolve().parents[1]
# Each syntax error costs one more parse, so fewer are looked for in a long file.
MOST_PARSED = 2_000_000  # characters
# Stands for a value whose syntax error is already reported; no user writes this by chance.
UNREADABLE = "unreadable:7c1e59d2"
HINTS = {
    r"[\u2018\u2019\u201c\u201d\u201e]": 'typographic quotes are not TOML; write "',
    r"[\u00a0\u2009\u200b\u202f\ufeff]": "the line holds a no-break or invisible space; write a plain one",
    r"\\": "write / between folders, not a backslash",
    r"=\s*\.?(?i:true|false)\b": "write true or false, in lower case",
    r"=\s*[A-Za-z]": "text needs quotes around it",
    r"=\s*[-+]?\d[\d.eE+-]*\s*[^\W\deE]": "a number takes no unit",
    r"\d,0\d": "a decimal comma splits a number in two; write a point",
    r"^!|\s!": "a comment starts with #",
}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@cache
def running_version() -> str:
    project = PACKAGE.parent / "pyproject.toml"
    if project.is_file() and (PACKAGE.parent / "cases").is_dir():
        return str(tomllib.loads(project.read_text(encoding="utf-8"))["project"]["version"])
    return metadata.version("pyhst")


def bundled_cases() -> dict[str, Path]:
    """The cases that come with pyhst, by their file's name without its ending."""
    folder = PACKAGE / "cases" if (PACKAGE / "cases").is_dir() else PACKAGE.parent / "cases"
    paths = sorted(folder.rglob("*.toml"), key=lambda path: (len(path.parts), path))
    return {path.stem: path for path in paths if path.name != "case.toml"}  # not a run's record


def bundled_hint(path: Path) -> str:
    """The manual names cases by their path in a clone, which an installed pyhst does not have."""
    for name in difflib.get_close_matches(path.stem, bundled_cases(), n=1, cutoff=0.85):
        return (
            f". There is a bundled case {name}: give that name alone, as in `pyhst run {name}`, copy it with "
            f'`pyhst init {name}`, or load pyhst.bundled_cases()["{name}"].'
        )
    return ""


def read_case_file(path: Path) -> tuple[dict[str, Any], list[str]]:
    """The tables of a file, and the syntax errors that could be passed over to read the rest."""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        hint = bundled_hint(path) if isinstance(error, FileNotFoundError | IsADirectoryError) else ""
        raise InputError(f"{path}: cannot read the case: {getattr(error, 'strerror', error)}{hint}") from None
    if len(raw) > LARGEST_FILE or "\0" in (text := decode(raw)):
        raise InputError(
            f"{path}: not a case file, which is a text in TOML of at most {LARGEST_FILE / 1e6:g} MB"
        )
    require_limits(text, str(path))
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


def parse(text: str, name: str) -> tuple[dict[str, Any], list[str]]:
    lines = text.split("\n")
    problems: dict[int, str] = {}
    for _ in range(min(MOST_PROBLEMS + 1, 1 + MOST_PARSED // (len(text) + 1))):
        try:
            return tomllib.loads("\n".join(lines)), list(problems.values())
        except (ValueError, RecursionError) as error:
            cause, _, place = str(error).partition(" (at ")
        number = (
            int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(text.rstrip().split("\n"))
        )
        line = lines[number - 1].partition("#")[0].strip()
        shown = "".join(letter if letter.isprintable() else "?" for letter in line[:100])
        repeated = number in problems
        problems.setdefault(number, f"{name}, line {number}: {explain_line(line[:1000], cause)}: {shown}")
        entry = re.match(r"([\w.-]+)\s*=", line)
        if not entry or "Unclosed array" in cause or line.count("[") > line.count("]"):
            break  # what follows cannot be told apart from this mistake
        lines[number - 1] = "" if repeated else f'{entry[1]} = "{UNREADABLE}"'
    raise InputError(problems.values())


def explain_line(line: str, cause: str) -> str:
    """The likely reason for a syntax error, or else the parser's own words."""
    if "overwrite" in cause or "twice" in cause:
        return "this key or table is given twice"
    if hint := explain_number(re.sub(r'"[^"]*"', '""', line)):
        return hint
    return next((hint for pattern, hint in HINTS.items() if re.search(pattern, line)), cause.lower())
