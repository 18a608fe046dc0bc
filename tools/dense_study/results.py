"""The tables of the finished runs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyhst.diagnostics.correlations import Array

from ..paper_campaign.jobs import is_finished, stored_run
from ..paper_campaign.tables import read_rows, renew_rows
from .measures import measure
from .plan import Member

TABLES, DIGITS = ("results", "histories", "droplets"), 4


def write_tables(folder: Path, members: Sequence[Member], summary: Path) -> None:
    """Renew the rows of the folder's finished runs. Others stay, as their runs may be on another machine."""
    runs = {member: stored_run(folder / member.name) for member in members}
    measured = {member: measure(run) for member, run in runs.items() if run and is_finished(run, run.case)}
    for name in TABLES if measured else ():
        rows = [member._asdict() | row for member, tables in measured.items() for row in tables[name]]
        renew_rows(summary / f"dense_{name}.csv", rows, [member._asdict() for member in measured], DIGITS)


class Study:
    """The tables of a summary folder, as columns by run."""

    def __init__(self, summary: Path) -> None:
        self._tables = {name: read_rows(summary / f"dense_{name}.csv") for name in TABLES}
        self.members = [
            Member(row["percent"], int(row["realisation"]), int(row["cells_per_diameter"]))
            for row in self._tables["results"]
        ]
        # The grid that is not refined.
        self.cells = min((member.cells_per_diameter for member in self.members), default=0)

    def columns(self, table: str, member: Member) -> dict[str, Array]:
        rows = self._tables[table]
        own = [row for row in rows if tuple(row[name] for name in Member._fields) == member]
        return {name: np.array([row[name] for row in own]) for name in (rows[0] if rows else ())}
