"""The tables and figures of the reduced campaign's finished runs."""

from pathlib import Path

import click
import numpy as np

from pyhst.io.files import naming, replace_text
from tools.paper_campaign.jobs import is_finished

from . import figures, findings, measures, plan


@np.errstate(all="ignore")
def summarise(folder: Path, summary: Path) -> bool:
    """Whether there was anything to summarise."""
    runs = plan.started_runs(folder)
    measured = {
        name: measures.measure(run)
        for name, run in runs.items()
        if name != plan.SPIN_UP and is_finished(run, run.case)
    }
    if measured:
        text = findings.tables(measured)
        with naming(summary):
            summary.mkdir(exist_ok=True)
            replace_text(summary / "findings.md", text)
            figures.write_figures(runs, measured, summary)
        click.echo(f"\n{text}")
    return bool(measured)
