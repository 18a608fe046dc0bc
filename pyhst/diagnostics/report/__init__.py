"""One offline page with the figures and tables of one run or several."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from pyhst.diagnostics.report.fit import EvaporationFit, fit_evaporation
from pyhst.diagnostics.report.still_gas import still_gas_constant
from pyhst.errors import InputError

if TYPE_CHECKING:
    from pyhst.io.run import Run

__all__ = ["EvaporationFit", "fit_evaporation", "still_gas_constant", "write_report"]


def write_report(runs: Sequence["Run"], path: str | os.PathLike[str]) -> Path:
    """Write the report of runs from `pyhst.open_run`, finished or not. Several runs are overlaid."""
    from pyhst.diagnostics.report.page import render  # brings in matplotlib

    if not runs:
        raise InputError("a report needs at least one run")
    path, page = Path(path), render(runs)
    aside = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        aside.write_text(page, encoding="utf-8")
        aside.replace(path)
    except OSError as error:
        if aside.exists():
            aside.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path
