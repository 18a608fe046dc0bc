"""Options that several commands share."""

import datetime
import tomllib
from pathlib import Path
from typing import Any

import click

from pyhst.case import Case, bundled_cases
from pyhst.case.limits import require_limits
from pyhst.errors import InputError


def parse_settings(
    context: click.Context, option: click.Parameter, settings: tuple[str, ...]
) -> dict[str, Any]:
    malformed = [setting for setting in settings if setting.find("=") < 1]
    if malformed:
        raise InputError(f"--set {setting}: write KEY=VALUE, as in time.end=1e-3" for setting in malformed)
    pairs = (setting.partition("=") for setting in settings)
    return {key.strip(): parse_value(key.strip(), text.strip()) for key, _, text in pairs}


def parse_value(key: str, text: str) -> Any:
    """A TOML value, or else the text itself, since the shell takes the quotes off `gas.model="CP"`."""
    require_limits(text.encode(errors="replace").decode(), f"--set {key}")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except ValueError as error:
        if text.startswith(("[", "{")):
            cause = str(error).partition(" (at ")[0]
            raise InputError(f"--set {key}: {text} is not a TOML value: {cause}") from None
        return text
    return text if isinstance(value, datetime.date | datetime.time) else value


def find_case(name: Path) -> Path:
    """A case file, or the name of a bundled case."""
    return name if name.is_file() else bundled_cases().get(str(name), name)


def output_directory(case: Case, case_file: Path) -> Path:
    """Where a run goes without -o."""
    return case.output.directory or Path("runs", case_file.stem)


case_argument = click.argument("case_file", metavar="CASE", type=click.Path(path_type=Path, readable=False))
ranks_option = click.option(
    "-n",
    "--ranks",
    type=click.IntRange(min=1),
    metavar="RANKS",
    help="The number of MPI ranks; one by default.",
)
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    callback=parse_settings,
    help="Change the case: a dotted key and a TOML value. May be repeated.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
