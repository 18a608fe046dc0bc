"""The rows of droplets.csv at one time, as columns."""

import numpy as np

from pyhst.diagnostics.census import Census
from pyhst.diagnostics.neighbours import nearest_distances
from pyhst.diagnostics.point_census import Columns, PointCensus
from pyhst.diagnostics.reference_state import ReferenceState
from pyhst.grid.box import Box


def tabulate_droplets(
    box: Box, reference: ReferenceState, census: Census | None, points: PointCensus | None, with_points: bool
) -> Columns:
    """By identity. Points are neighbours even if they get no rows. Collective."""
    rows = census.rows(reference) if census else []
    parts = [{name: np.array([row[name] for row in rows]) for name in rows[0]}] if rows else []
    if points and with_points:
        parts.append(points.columns(reference))
    if not parts:
        return {}
    count = sum(len(part["step"]) for part in parts)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    centres = np.array([columns[axis] for axis in "xyz"])
    if points and not with_points:
        centres = np.hstack([centres, points.positions()])
    columns["nearest_distance"] = box.grid.spacing * nearest_distances(box, centres / box.grid.spacing, count)
    columns["is_point"] = (np.arange(count) >= len(rows)).astype(np.int64)
    order = np.argsort(columns["identity"])
    return {name: column[order] for name, column in columns.items()}


def against_model(droplets: Columns) -> Columns:
    """For these rows. The spacing is the nearest distance over the diameter."""
    rate, model = droplets["evaporation_rate"], droplets["model_evaporation_rate"]
    return {
        "droplet_identity": droplets["identity"],
        "droplet_rate_over_model": rate / np.where(model == 0, np.nan, model),
        "droplet_reynolds": droplets["reynolds"],
        "droplet_spacing": droplets["nearest_distance"] / droplets["diameter"],
    }
