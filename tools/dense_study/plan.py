"""The runs of the study."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pyhst.io.directory import RunDirectory

from ..paper_campaign.jobs import Job
from ..paper_campaign.plan import SPIN_UP_SHARE, even_cells, load

# The paper's hot case at Re_S = 2800, whose eddies and layers the grid resolves.
CASE, SPIN_UP = "case08", "spinup2800"
PERCENTAGES, REALISATIONS = (0.1, 1.0, 3.0, 10.0), (1, 2)
# The first realisation of this run is repeated with so many times the cells.
REFINED, REFINEMENT = 3.0, 4 / 3
# In diameters. No droplets merge before they have moved.
GAP = 0.25
ROWS = 40


class Settings(NamedTuple):
    """`cells` are per diameter, `spin_up` is St, and `end` is t D/d_0^2."""

    cells: int = 12
    spin_up: float = 20.0
    end: float = 0.05


class Member(NamedTuple):
    percent: float
    realisation: int
    cells_per_diameter: int

    @property
    def name(self) -> str:
        return f"{self.percent:g}percent-{self.realisation}-{self.cells_per_diameter}cells"


def members(cells: int) -> list[Member]:
    found = [Member(percent, realisation, cells) for realisation in REALISATIONS for percent in PERCENTAGES]
    return [*found, Member(REFINED, REALISATIONS[0], even_cells(REFINEMENT * cells))]


def planned_jobs(folder: Path, wanted: Sequence[Member], settings: Settings) -> list[Job]:
    """Each realisation has its own flow and its own positions."""
    spin_ups = {
        realisation: Job(
            folder / f"spinup-{realisation}",
            load(
                SPIN_UP,
                even_cells(SPIN_UP_SHARE * settings.cells),
                {"time.end": settings.spin_up, "flow.initial.seed": realisation},
            ),
        )
        for realisation in sorted({member.realisation for member in wanted})
    }
    jobs = [droplet_job(folder, each, spin_ups[each.realisation].directory, settings.end) for each in wanted]
    return [*spin_ups.values(), *jobs]


def droplet_job(folder: Path, member: Member, spin_up: Path, end: float) -> Job:
    original = load(CASE, member.cells_per_diameter, {})
    duration = end / original.gas.diffusivity  # d_0 is the unit of length
    changes = {
        "droplets.count": round(member.percent / 100 * math.prod(original.domain.size) * 6 / math.pi),
        "droplets.gap": GAP,
        "droplets.seed": member.realisation,
        "physics.pressure": "constant",
        "flow.initial.path": RunDirectory(spin_up).checkpoint,
        "time.end": duration,
        "output.diagnostics_every": duration / ROWS,
    }
    return Job(folder / member.name, load(CASE, member.cells_per_diameter, changes), spin_up)
