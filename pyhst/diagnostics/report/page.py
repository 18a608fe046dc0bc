"""Put tables and figures together as one HTML page that needs no other file and no script."""

import base64
import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from html import escape
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib.style
import numpy as np

from pyhst.diagnostics.report import (
    closures,
    comparison,
    components,
    conservation,
    convergence,
    evaporation,
    interface,
    pictures,
    sizes,
    tables,
    turbulence,
)
from pyhst.diagnostics.report.drawing import STYLE, Plate, colour
from pyhst.diagnostics.report.grid_study import study_grids
from pyhst.diagnostics.report.measured import Measured
from pyhst.diagnostics.report.record import Record

if TYPE_CHECKING:
    from pyhst.io.run import Run

Tabulate = Callable[[Record], tables.Column]
Draw = Callable[[Sequence[Record]], Iterator[Plate]]

SECTIONS: tuple[tuple[str, Tabulate | None, Draw | None], ...] = (
    ("Runs", tables.overview, None),
    ("Evaporation", tables.evaporation, evaporation.plates),
    ("Components", components.column, components.plates),
    ("Sizes", sizes.column, sizes.plates),
    ("Interface", None, interface.plates),
    ("Closures", closures.column, closures.plates),
    ("Turbulence", tables.turbulence, turbulence.plates),
    ("Fields", None, pictures.plates),
    ("Conservation", tables.conservation, conservation.plates),
    ("Groups", tables.groups, None),
)
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def labels(directories: Sequence[Path]) -> list[str]:
    """The shortest ends of the paths that tell the runs apart."""
    paths = [Path(os.path.abspath(directory)).parts for directory in directories]  # noqa: PTH100 (keeps links)
    depth = next(
        depth for depth in itertools.count(1) if len({path[-depth:] for path in paths}) == len(set(paths))
    )
    return ["/".join(path[-depth:]).encode(errors="replace").decode() for path in paths]


def contents(records: Sequence[Record], measured: Measured | None) -> Iterator[tuple[str, str]]:
    """Each section's heading and HTML."""
    numbers = itertools.count(1)
    shown: set[str] = set()

    def figures(plates: Iterable[Plate]) -> str:
        parts = []
        for plate in plates:
            shown.update(view.column for view in plate.views)
            parts.append(figure(comparison.overlay(plate, measured) if measured else plate, next(numbers)))
        return "".join(parts)

    for heading, tabulate, draw in SECTIONS:
        yield heading, (table(records, tabulate) if tabulate else "") + figures(draw(records) if draw else ())
        if heading == "Evaporation" and (study := study_grids(records)):
            if isinstance(study, str):
                yield (
                    "Convergence",
                    f"<p>There is no extrapolation to a finer grid, as {escape(study)}.</p>\n",
                )
            else:
                rows = table(study.records, partial(convergence.column, study))
                plate = figures([convergence.plate(study)])
                yield "Convergence", f"<p>{convergence.summary(study)}</p>\n{rows}{plate}"
        if heading == "Turbulence" and measured:  # no later figure shows a column that can be measured
            rows = table(records, partial(comparison.differences, measured))
            yield "Measurements", rows + figures(comparison.plates(records, measured, shown))


@np.errstate(all="ignore")  # undefined values are NaN, and are left out
def render(runs: Sequence["Run"], measured: Measured | None = None) -> str:
    names = labels([run.directory for run in runs])
    records = [Record(run, names[index], index) for index, run in enumerate(runs)]
    with matplotlib.style.context(["default", STYLE]):
        sections = dict(contents(records, measured))
    sections["Cases"] = "".join(
        f"<details><summary>{escape(record.label)}</summary><pre>{escape(record.case.to_toml())}</pre></details>\n"
        for record in records
    )
    sections = {heading: content for heading, content in sections.items() if content}
    notices = [(record.label, " ".join(conservation.notices(record))) for record in records]
    notices += [(measured.name, " ".join(measured.notices))] if measured else []
    title = escape(f"pyhst report: {', '.join(names) if len(names) < 4 else f'{len(names)} runs'}")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            f"<title>{title}</title>",
            f"<style>\n{(resources.files(__package__) / 'page.css').read_text(encoding='utf-8')}</style>",
            f"</head>\n<body>\n<h1>{title}</h1>",
            *(
                f'<p class="alarm"><b>Do not trust {escape(record.label)}:</b> {escape(warning)}</p>'
                for record in records
                for warning in conservation.warnings(record)
            ),
            *(
                f'<p class="notice"><b>{escape(name)}:</b> {escape(notice)}</p>'
                for name, notice in notices
                if notice
            ),
            "<nav>"
            + " ".join(f'<a href="#{heading.lower()}">{heading}</a>' for heading in sections)
            + "</nav>",
            *(
                f'<h2 id="{heading.lower()}">{heading}</h2>\n{content}'
                for heading, content in sections.items()
            ),
            "</body>\n</html>\n",
        ]
    )


def cell(value: str | float) -> str:
    if isinstance(value, str):
        return escape(value)
    return f"{value:.4g}" if math.isfinite(value) else ""


def table(records: Sequence[Record], tabulate: Tabulate) -> str:
    """A column for each run; rows that are undefined for all of them are left out."""
    columns = [tabulate(record) for record in records]
    rows = []
    for name in dict.fromkeys(name for column in columns for name in column):
        cells = [cell(column.get(name, "")) for column in columns]
        if any(cells):
            data = "".join(f"<td>{text or '&ndash;'}</td>" for text in cells)
            rows.append(f"<tr><th>{name}</th>{data}</tr>\n")
    head = "".join(f'<th style="border-color: {colour(each)}">{escape(each.label)}</th>' for each in records)
    return (
        f'<div class="wide"><table><thead><tr><td></td>{head}</tr></thead>\n{"".join(rows)}</table></div>\n'
        if rows
        else ""
    )


def figure(plate: Plate, number: int) -> str:
    image, description = base64.b64encode(plate.svg()).decode(), re.sub("<[^>]*>", "", plate.caption)
    width = round(plate.figure.get_figwidth() * 120)
    return (
        f'<figure id="{plate.name}"><img width="{width}" alt="{description}" '
        f'src="data:image/svg+xml;base64,{image}">\n'
        f"<figcaption>Figure {number}. {plate.caption}</figcaption></figure>\n"
    )
