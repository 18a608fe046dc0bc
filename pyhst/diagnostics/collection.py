"""The rows and analyses that a run stores."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pyhst.diagnostics.bodies import equivalent_diameters
from pyhst.diagnostics.boundary_layers import measure_layers
from pyhst.diagnostics.bounds import Bounds
from pyhst.diagnostics.census import Census
from pyhst.diagnostics.contacts import Moment
from pyhst.diagnostics.droplet_table import against_model, tabulate_droplets
from pyhst.diagnostics.energy_account import EnergyAccount
from pyhst.diagnostics.escape import EscapeAccount
from pyhst.diagnostics.identities import Tracker
from pyhst.diagnostics.interface_points import describe_points, sample_interface
from pyhst.diagnostics.joint_pdf import measure_joint_pdf
from pyhst.diagnostics.layer_cells import liquid_layer_cells, settled_layer_cells
from pyhst.diagnostics.point_census import Columns, PointCensus
from pyhst.diagnostics.reference_state import ReferenceState, ratio
from pyhst.diagnostics.scalar_account import ScalarAccount
from pyhst.diagnostics.size_statistics import Sizes, SizeStatistics
from pyhst.diagnostics.slices import take_slices
from pyhst.diagnostics.spectra import measure_spectra
from pyhst.diagnostics.surface import evaporation_rates
from pyhst.diagnostics.turbulence import measure_budget, turbulence_scales
from pyhst.diagnostics.vapour_statistics import measure_vapour
from pyhst.grid.box import Box
from pyhst.grid.tagging import Regions
from pyhst.solver.phase_change.component_balance import ComponentBalance

if TYPE_CHECKING:
    from pyhst.solver import Solver
    from pyhst.solver.interface.geometry import Geometry

Analysis = dict[str, float | NDArray[Any]]

BUDGET = ("kinetic_energy", "dissipation", "production", "numerical_dissipation", "forcing_power")
STRESSES = {"stress_uu": (0, 0), "stress_vv": (1, 1), "stress_ww": (2, 2), "stress_uw": (0, 2)}
TOTALS = (
    *("liquid_volume", "liquid_mass", "gas_mass", "vapour_mass", "interface_area", "evaporation_rate"),
    *("interface_temperature", "interface_vapour_fraction", "liquid_temperature", "gas_temperature"),
)
REMOVED = "removed_gas_mass", "removed_vapour_mass"
BY_COMPONENT = "liquid_mass", "vapour_mass", "interface_composition"


class Diagnostics:
    """Measures the present state of a solver. Every method is collective, and gives all ranks the same."""

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self.reference = ReferenceState.of(solver.gas)
        self.tracker = Tracker.of(solver.case, Box(solver.halos))
        points = solver.droplets.points if solver.droplets else None
        self._points = PointCensus(solver, points, self.tracker) if points else None
        self._energy = EnergyAccount(solver, self.reference)
        self._scalars = ScalarAccount(solver, solver.droplets) if solver.droplets else None
        self._bounds = Bounds(solver, solver.droplets) if solver.droplets else None
        self._escape = EscapeAccount(solver)
        # The solver's count of starts when the droplets were last labelled.
        self._labelled_start = -1

    @property
    def energy_error(self) -> float:
        """`kinetic_energy_error` of at most ten steps ago. Not collective."""
        return self._energy.booked_error

    def running_values(self) -> dict[str, float]:
        """The values that a run is judged by, of at most ten steps ago and at no cost. Not collective."""
        values = {"kinetic_energy_error": self.energy_error}
        if self._scalars:
            values |= self._scalars.booked_errors | {"layer_cells": settled_layer_cells(self.solver)}
            values |= {"escaped_share": self._escape.share} | self._of_blend(self._scalars.liquid_masses)
        if self._bounds:
            values |= self._bounds.excursions
        if self.solver.case.time.dt:
            state, spacing = self.solver.state, self.solver.grid.spacing
            values["courant_number"] = state.last_part * state.dt * state.largest_speed / spacing
            if self._points:
                values["point_step_ratio"] = self._points.points.numbers.point_step_ratio
        return values

    def before_step(self) -> None:
        """Lets the budgets and the identities count the first step after a field has been set."""
        if self._labelled_start != self.solver.state.starts:
            self._tag()
        if self._scalars:
            self._scalars.open_stretch()
        if self._bounds:
            self._bounds.before_step()

    def after_step(self) -> None:
        """Follow the droplets and the budgets. Call it after every step, or a droplet loses its identity."""
        self._tag()
        self._energy.after_step()
        self._escape.after_step()
        if self._scalars:
            self._scalars.after_step()
        if self._bounds:
            self._bounds.after_step()

    def series_row(self) -> dict[str, float]:
        solver, state = self.solver, self.solver.state
        totals = solver.totals()
        budget = measure_budget(solver, self.reference, totals.get("gas_mass"))
        row = {"step": state.step, "time": state.time, "dt": state.dt}
        row |= {name: getattr(budget, name) for name in BUDGET}
        row["divergence_error"] = state.divergence_error
        row |= {name: float(budget.stress[index]) for name, index in STRESSES.items()}
        momentum = budget.mass * budget.velocity
        if self._points:
            momentum += self._points.momentum()
        added = {f"momentum_{axis}": float(own) for axis, own in zip("xyz", momentum, strict=True)}
        added["kinetic_energy_error"] = self._energy.error(budget)
        if self._scalars is None:
            return row | added
        volume = ratio(totals["liquid_volume"], state.initial_liquid_volume) if state.released else math.nan
        mass_flux = ratio(state.evaporation_rate, totals["interface_area"])
        of_points: dict[str, float] = {
            name: totals[name] for name in ("point_count", "point_mass") if name in totals
        }
        has_liquid = totals["interface_area"] > 0 or of_points.get("point_count", 0) > 0
        fraction, diameter = totals["interface_vapour_fraction"], self._mean_diameter(totals["liquid_volume"])
        return row | {
            "d2": max(volume, 0.0) ** (2 / len(solver.grid.axes)) * has_liquid,
            **{name: float(totals[name]) for name in TOTALS},
            "thermodynamic_pressure": state.thermodynamic_pressure,
            "gas_dissipation": budget.gas_dissipation,
            "spalding_number": self.reference.spalding_number(fraction),
            "sherwood": self.reference.sherwood(mass_flux, diameter, fraction),
            "droplet_count": len(self.tracker.droplets),
            **added,
            **self._scalars.errors(),
            "layer_cells": settled_layer_cells(solver),
            "gas_kinetic_energy": budget.gas_kinetic_energy,
            "escaped_mass": self._escape.mass,
            "unresolved_evaporation_rate": self._unresolved_rate(),
            **{name: totals[name] for name in REMOVED if name in totals},
            **self._component_columns(totals),
            **of_points,
            "sauter_diameter": self._sizes().sauter_diameter,
        }

    def droplet_rows(self) -> list[dict[str, float]]:
        columns = self.droplet_columns()
        # Rows compare as equal only if they share one object for NaN.
        lists = (
            [math.nan if math.isnan(each) else each for each in own.tolist()] for own in columns.values()
        )
        rows = zip(*lists, strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def droplet_columns(self, with_points: bool = True) -> Columns:
        """The same as arrays, which suits many points. Only a case with points has them without a row."""
        return tabulate_droplets(self.tracker.box, self.reference, self._census(), self._points, with_points)

    def point_columns(self) -> Columns | None:
        """What a snapshot has of the points, or None in a case without `[points]`."""
        self._tag()
        return self._points.snapshot() if self._points else None

    def event_rows(self) -> list[dict[str, Any]]:
        """The rows that events.csv would gain if the run ended now. A run without output keeps them all."""
        self._tag()
        return [event._asdict() for event in self.tracker.remaining_events()]

    def analysis(self) -> Analysis:
        solver, state = self.solver, self.solver.state
        totals, census = solver.totals(), self._census()
        budget = measure_budget(solver, self.reference, totals.get("gas_mass"))
        results: Analysis = {
            name: getattr(budget, name) for name in (*BUDGET, "gas_dissipation", "gas_kinetic_energy")
        }
        results |= turbulence_scales(budget, self.reference, solver.case.flow.shear)
        results |= measure_spectra(solver.grid, state.velocity)
        if solver.droplets and state.released:
            results |= self._sizes().analysis()
            if solver.case.physics.evaporation != "none":
                results |= measure_vapour(solver.droplets)
        ny, pictured = solver.grid.cells[1], self._points.pictured() if self._points else {}
        results |= pictured
        if census is None:
            y = ny / 2
            if len(pictured.get("point_diameters", ())):
                y = pictured["point_positions"][0, 1] / solver.grid.spacing + 1e-6
            return results | take_slices(solver, min(int(y), ny - 1))
        # The nudge keeps round-off from choosing the side of a centre that lies on a cell face.
        y = census.bodies.centre[1, census.regions.cell_counts.argmax()] + 1e-6
        results |= take_slices(solver, int(y) % ny if census.box.periodic[1] else min(int(y), ny - 1))
        return results | self._interface_analysis(census, totals)

    def stored(self) -> dict[str, NDArray[Any]]:
        """What a checkpoint needs to continue the droplets' identities and the budgets."""
        self._tag()
        stored = self.tracker.stored() | {"energy_account": self._energy.stored()}
        if self._scalars:
            stored |= {
                "scalar_account": self._scalars.stored(),
                "escaped_mass": np.array([self._escape.mass]),
            }
        return stored | ({"point_lineages": self._points.stored()} if self._points else {})

    def restore(self, stored: Mapping[str, NDArray[Any]]) -> None:
        """Call it once the solver holds the state of the same checkpoint."""
        geometry = self._geometry()
        self.tracker.restore(stored, *((geometry.bodies, geometry.surface) if geometry else (None, None)))
        if self._points:
            self._points.restore(stored)
        self._labelled_start = self.solver.state.starts
        self._escape.mass = float(stored["escaped_mass"][0]) if "escaped_mass" in stored else 0.0
        if "energy_account" in stored:
            self._energy.restore(stored["energy_account"])
        if self._scalars and "scalar_account" in stored:
            self._scalars.restore(stored["scalar_account"])

    def _component_columns(self, totals: Mapping[str, float]) -> dict[str, float]:
        names = self.solver.droplets.transport.components.names if self.solver.droplets else []
        columns = {f"{kind}_{name}": totals[f"{kind}_{name}"] for kind in BY_COMPONENT for name in names}
        judged = self._of_blend(np.array([totals[f"liquid_mass_{name}"] for name in names]))
        return columns | {name: judged[name] for name in judged.keys() & {"liquid_layer_cells"}}

    def _of_blend(self, masses: NDArray[np.float64]) -> dict[str, float]:
        """For a liquid that holds these `masses` of its components. Not collective."""
        balance = self.solver.droplets.balance if self.solver.droplets else None
        if not isinstance(balance, ComponentBalance):
            return {}
        return {
            "liquid_layer_cells": liquid_layer_cells(self.solver, balance, masses),
            "supersaturation": balance.numbers.supersaturation,
        }

    def _interface_analysis(self, census: Census, totals: Mapping[str, float]) -> Analysis:
        case, surface, points = self.solver.case, census.surface, sample_interface(census)
        fraction = surface.mean("vapour_fraction")
        results: Analysis = {
            "interface_gas_temperature": surface.mean("gas_temperature"),
            "interface_liquid_temperature": surface.mean("liquid_temperature"),
            "interface_vapour_fraction": fraction,
            "spalding_number": self.reference.spalding_number(fraction),
            **describe_points(census, points),
            **measure_layers(census, totals),
        }
        if case.physics.evaporation == "saturation" and not case.domain.planar:
            results |= against_model(
                tabulate_droplets(census.box, self.reference, census, self._points, False)
            )
        if not isinstance(case.physics.evaporation, str):
            flux = case.physics.evaporation.mass_flux
        elif case.physics.evaporation == "saturation":
            diameters = [droplet.diameter for droplet in case.droplet]
            diameters = diameters or [lineage.birth_diameter for lineage in census.lineages.values()]
            flux = self.reference.still_mass_flux(float(np.mean(diameters)), fraction)
        else:
            flux = 0.0
        return results | measure_joint_pdf(census, flux) if abs(flux) > 0 else results

    def _mean_diameter(self, liquid_volume: float) -> float:
        """Weighted by area, with the liquid shared out by the regions' cell counts."""
        regions = self._tag()
        if not regions:
            return math.nan
        assert self.solver.droplets is not None
        liquid_volume -= self.solver.droplets.thermodynamics.numbers.suspended_volume
        volumes = liquid_volume * regions.cell_counts / regions.cell_counts.sum()
        diameters = equivalent_diameters(regions, volumes)
        return ratio(volumes.sum(), (volumes / diameters).sum())

    def _sizes(self) -> SizeStatistics:
        self._tag()
        sizes, regions = self.tracker.sizes, sorted(self.tracker.droplets)
        resolved = Sizes(sizes.diameters[regions], 1 / sizes.images[regions]) if sizes else Sizes()
        cloud = self._points.points.cloud if self._points else None
        points = Sizes(cloud.diameter, 1 / cloud.copies) if cloud else Sizes()
        return SizeStatistics(self.solver.grid, resolved, points)

    def _unresolved_rate(self) -> float:
        """Of the liquid that has no row among the droplets."""
        if self.solver.droplets is None or self._tag() is None:
            return 0.0
        return float(np.delete(evaporation_rates(self.solver.droplets), list(self.tracker.droplets)).sum())

    def _census(self) -> Census | None:
        regions = self._tag()
        if regions is None or not self.tracker.droplets:
            return None
        return Census(self.solver, regions, self.tracker.droplets)

    def _tag(self) -> Regions | None:
        geometry, starts = self._geometry(), self.solver.state.starts
        carried, self._labelled_start = self._labelled_start == starts, starts
        if geometry is None:
            return None
        now, hand_overs = self._now(), self._points.hand_overs() if self._points else []
        self.tracker.update(geometry.bodies, geometry.fraction, carried, geometry.surface, now, hand_overs)
        if self._points:
            self._points.note_events(now)
        return geometry.bodies

    def _now(self) -> Moment:
        state, liquid = self.solver.state, self.solver.case.liquid
        assert liquid is not None
        # A speed-up lowers the density by its factor, and stretches the time by as much.
        density, tension = state.liquid_speedup * liquid.density, liquid.surface_tension
        return Moment(state.step, state.time, density / tension if tension else math.inf)

    def _geometry(self) -> Geometry | None:
        return self.solver.droplets.geometry if self.solver.droplets and self.solver.state.released else None
