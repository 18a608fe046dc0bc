"""Changes to a case by dotted key."""

import os
from collections.abc import Mapping
from typing import Any

from pyhst.case.draft import Draft


def plain(value: Any) -> Any:
    """A deep copy in TOML's types, so that Python callers may pass tuples, arrays and paths."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def apply_overrides(draft: Draft, data: dict[str, Any], overrides: dict[str, Any]) -> None:
    for key, value in overrides.items():
        *path, last = key.split(".")
        table: Any = data
        for name in path:
            table = table[int(name)] if isinstance(table, list) else table.setdefault(name, {})
        table[int(last) if isinstance(table, list) else last] = value
