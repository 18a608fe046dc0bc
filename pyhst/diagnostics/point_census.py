"""The point droplets under the identities that they have in a run's output."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyhst.diagnostics.contacts import Lineage, Moment
from pyhst.diagnostics.events import Event
from pyhst.diagnostics.identities import HandOver, Tracker
from pyhst.diagnostics.reference_state import ReferenceState
from pyhst.grid import Array
from pyhst.solver.points.cloud import Cloud
from pyhst.thermo.point_layer import surface_of

if TYPE_CHECKING:
    from pyhst.solver import Solver
    from pyhst.solver.points.points import Points

Columns = dict[str, NDArray[Any]]
# An analysis keeps so many points for its pictures.
MOST_PICTURED = 4000


class PointCensus:
    """The solver numbers the points that hand-overs make -1, -2, and so on. Methods are collective."""

    def __init__(self, solver: Solver, points: Points, tracker: Tracker) -> None:
        self.solver, self.points, self.tracker = solver, points, tracker
        self._lineages: dict[int, Lineage] = {}
        self._seen_step = solver.state.step

    def hand_overs(self) -> list[HandOver]:
        """Those of the last step, until `note_events` has taken them."""
        spacing, is_new = self.solver.grid.spacing, self._seen_step != self.solver.state.step
        made = (event for event in self.points.events if is_new and event.kind == "hand-over")
        return [HandOver(each.identity, np.array(each.position) / spacing, each.diameter) for each in made]

    def note_events(self, now: Moment) -> None:
        """Once the tracker has followed the step. A second call changes nothing."""
        if self._seen_step == now.step:
            return
        self._seen_step, tracker = now.step, self.tracker
        self._lineages |= tracker.handed_over
        for kind, number, position, diameter, _ in self.points.events:
            lineage = self._lineage(number) if number < 0 else None
            x, y, z = position
            event = Event(
                now.step, now.time, kind, lineage.identity if lineage else number, diameter, x, y, z, 1
            )
            tracker.events.append(tracker.with_host(event) if kind == "joining" else event)
            if kind != "hand-over":
                self._lineages.pop(number, None)

    def stored(self) -> Array:
        rows = [(number, *vars(lineage).values()) for number, lineage in sorted(self._lineages.items())]
        return np.array(rows, dtype=float).reshape(-1, 4)

    def restore(self, stored: Mapping[str, Array]) -> None:
        self._seen_step = self.solver.state.step
        self._lineages = {
            int(number): Lineage(int(identity), int(parent), diameter)
            for number, identity, parent, diameter in stored.get("point_lineages", np.empty(0)).tolist()
        }

    def positions(self) -> Array:
        """Of all points as [axis, point], in no particular order."""
        return np.concatenate(self.solver.grid.communicator.allgather(self.points.cloud.position)).T

    def momentum(self) -> Array:
        own: Array = (self.points.cloud.mass[:, None] * self.points.cloud.velocity).sum(axis=0)
        return self.solver.grid.communicator.sum(own)

    def pictured(self) -> Columns:
        """An even sample of a bounded size."""
        cloud, stride = self.points.cloud, max(1, math.ceil(self.points.numbers.point_count / MOST_PICTURED))
        sample = Cloud.joined(
            self.solver.grid.communicator.allgather(cloud.rows(cloud.identity % stride == 0))
        )
        return {"point_positions": sample.position, "point_diameters": sample.diameter}

    def snapshot(self) -> Columns:
        cloud, identities, _, _ = self._gather()
        names = "position", "velocity", "diameter", "mass", "temperature", "evaporation_rate"
        fractions = zip(self.points.components.names, cloud.masses.T / cloud.mass, strict=False)
        return {
            "identity": identities,
            **{name: getattr(cloud, name) for name in names},
            **{f"composition_{name}": values for name, values in fractions},
        }

    def columns(self, reference: ReferenceState) -> Columns:
        """Their rows of droplets.csv, by identity. The columns are those of `Census.rows`."""
        (cloud, identities, parents, birth_diameters), state = self._gather(), self.solver.state
        model, physics, count = self.points.model, self.solver.case.physics, len(cloud)
        slips, area = (cloud.velocity - cloud.seen_velocity).T, math.pi * cloud.diameter**2 / cloud.copies
        slip, fraction = np.linalg.norm(slips, axis=0), cloud.seen_vapour_fraction
        temperature = cloud.surface_temperature
        if model.evaporates:
            composition = surface_of(model, cloud.masses / cloud.mass[:, None], cloud.surface_excess)
            surface = temperature, composition, state.thermodynamic_pressure
            fraction = model.on_surface(*surface, cloud.seen_vapours).sum(axis=1)
        excess, unknown = fraction - reference.vapour_fraction, np.full(count, np.nan)
        diffusing = reference.density * reference.diffusivity * excess * area / cloud.diameter
        return {
            "step": np.full(count, state.step),
            "time": np.full(count, state.time),
            "identity": identities,
            "parent": parents,
            "volume": cloud.volume,
            "diameter": cloud.diameter,
            "d2": (cloud.diameter / birth_diameters) ** 2,
            "area": area,
            "area_ratio": np.ones(count),
            **dict(zip("xyz", cloud.position.T, strict=True)),
            **dict(zip("uvw", cloud.velocity.T, strict=True)),
            **dict(zip(("slip_u", "slip_v", "slip_w"), slips, strict=True)),
            "slip_velocity": slip,
            "reynolds": reference.density * slip * cloud.diameter / (reference.viscosity or math.nan),
            "evaporation_rate": cloud.evaporation_rate,
            "surface_vapour_fraction": fraction,
            "spalding_number": excess / (1 - fraction),
            "sherwood": cloud.evaporation_rate / np.where(diffusing == 0, np.nan, diffusing),
            "surface_temperature": temperature,
            "surface_gas_temperature": temperature if physics.energy else cloud.seen_temperature,
            "mean_temperature": cloud.temperature,
            **dict.fromkeys(("force_x", "force_y", "force_z", "layer_cells"), unknown),
            "mass": cloud.mass,
            "heat_rate": cloud.heat_rate if physics.energy else unknown,
            "deformation": np.zeros(count),
            "seen_temperature": cloud.seen_temperature,
            "seen_vapour_fraction": cloud.seen_vapour_fraction,
            "model_evaporation_rate": cloud.evaporation_rate if model.evaporates else unknown,
        }

    @cached_property
    def _case_diameters(self) -> Array:
        return np.array([math.nan, *(each.diameter for each in self.solver.case.droplet)])

    def _gather(self) -> tuple[Cloud, NDArray[np.int64], NDArray[np.int64], Array]:
        """All points with their identities, parents and first diameters, in the order of those identities."""
        cloud = Cloud.joined(self.solver.grid.communicator.allgather(self.points.cloud))
        identities, parents = cloud.identity.copy(), np.zeros_like(cloud.identity)
        diameters = self._case_diameters[np.maximum(identities, 0)]
        for row in np.flatnonzero(identities < 0):
            identities[row], parents[row], diameters[row] = vars(self._lineage(int(identities[row]))).values()
        order = np.argsort(identities)
        return cloud.rows(order), identities[order], parents[order], diameters[order]

    def _lineage(self, number: int) -> Lineage:
        """A script that steps the solver alone makes points whose past is unknown."""
        if number not in self._lineages:
            self._lineages[number] = Lineage(self.tracker.new_identity(), 0, math.nan)
        return self._lineages[number]
