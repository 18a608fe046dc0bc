"""From what a user wrote to a draft in which every value is explicit and checked."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pyhst.case.draft import Draft
from pyhst.case.keys import TAGS, describe, read_table
from pyhst.case.placeholders import fill_placeholders
from pyhst.case.tables import Tables

PATHS = ("flow.initial.path", "output.directory")


def resolve(draft: Draft, data: dict[str, Any], base: Path) -> None:
    draft.data = read_table(draft, "", Tables, data)
    for table in ("domain", "gas", "time"):
        draft.fill(table, {})
    for key in PATHS:
        if draft.has(key):
            draft.set(key, (base / draft.get(key)).absolute())
    draft.pop("version")
    fill_placeholders(draft)


def report_missing(draft: Draft, failure: ValidationError) -> None:
    """Report what the complete schema still objects to: missing keys, and derived values out of range."""
    for error in failure.errors():
        key = ".".join(map(str, error["loc"]))
        for table, tag in TAGS.items():  # pydantic puts the kind of a table into the path
            key = key.replace(f"{table}.{draft.get(f'{table}.{tag}')}.", f"{table}.")
        key = key.replace(".PrescribedFlux", "")
        if not draft.is_excused(key) and error["type"] != "literal_error":
            draft.report(key, "missing" if error["type"] == "missing" else describe(error))
