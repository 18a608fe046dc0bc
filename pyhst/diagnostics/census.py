"""Everything measured of each droplet at one time."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pyhst.diagnostics.bodies import BodyIntegrals, equivalent_diameters, mirror_images
from pyhst.diagnostics.identities import Lineage
from pyhst.diagnostics.layer_cells import layer_cells
from pyhst.diagnostics.reference_state import ReferenceState, ratio
from pyhst.diagnostics.seen_gas import Shell
from pyhst.diagnostics.surface import SurfaceIntegrals, evaporation_rates
from pyhst.diagnostics.transfer import Transfer
from pyhst.grid import Array
from pyhst.grid.tagging import Regions
from pyhst.solver.scalars.phases import HEAT
from pyhst.thermo.from_case import point_model
from pyhst.thermo.point_droplet import Surroundings

if TYPE_CHECKING:
    from pyhst.solver import Solver


class Census:
    """The bodies and surfaces of all regions. Collective."""

    def __init__(self, solver: Solver, regions: Regions, lineages: dict[int, Lineage]) -> None:
        state = solver.state
        assert state.droplets is not None and solver.droplets is not None
        self.solver, self.fields = solver, state.droplets
        self.regions, self.lineages, self.box = regions, lineages, regions.box
        self.velocity = state.velocity
        self.bodies = BodyIntegrals(
            regions,
            self.fields.liquid_fraction,
            self.velocity,
            self.fields.liquid_temperature,
            self.fields.liquid_mass,
        )
        self.surface = SurfaceIntegrals(solver)
        self.evaporation_rates = evaporation_rates(solver.droplets)
        self.diameters = equivalent_diameters(regions, self.bodies.volume)

    def rows(self, reference: ReferenceState) -> list[dict[str, float]]:
        """The rows of droplets.csv by identity, without the columns that take the points too."""
        grid, state, bodies, surface = self.solver.grid, self.solver.state, self.bodies, self.surface
        sphere_areas = self._sphere_areas()
        shell = Shell(self.solver, self.box, bodies.centre, self.diameters, bodies.velocity)
        slips = bodies.velocity - shell.velocity
        closure = self._closure_data(shell, np.linalg.norm(slips, axis=0))
        forces, rows = self._forces(), []
        for region, lineage in sorted(self.lineages.items(), key=lambda item: item[1].identity):
            diameter, slip = self.diameters[region], np.linalg.norm(slips[:, region])
            rate, fraction = self.evaporation_rates[region], surface.mean("vapour_fraction", region)
            mass_flux = ratio(rate, surface.area[region])
            temperature = surface.mean("liquid_temperature", region)
            measured = {
                "volume": bodies.volume[region],
                "diameter": diameter,
                "d2": (diameter / lineage.birth_diameter) ** 2,
                "area": surface.area[region],
                "area_ratio": surface.area[region] / sphere_areas[region],
                **dict(zip("xyz", bodies.centre[:, region] * grid.spacing, strict=True)),
                **dict(zip("uvw", bodies.velocity[:, region], strict=True)),
                **dict(zip(("slip_u", "slip_v", "slip_w"), slips[:, region], strict=True)),
                "slip_velocity": slip,
                "reynolds": ratio(reference.density * slip * diameter, reference.viscosity),
                "evaporation_rate": rate,
                "surface_vapour_fraction": fraction,
                "spalding_number": reference.spalding_number(fraction),
                "sherwood": reference.sherwood(mass_flux, diameter, fraction),
                "surface_temperature": temperature,
                "surface_gas_temperature": surface.mean("gas_temperature", region),
                "mean_temperature": bodies.temperature[region],
                **dict(zip(("force_x", "force_y", "force_z"), forces[:, region], strict=True)),
                "layer_cells": layer_cells(self.solver, mass_flux, fraction, temperature),
                "mass": state.liquid_speedup * bodies.mass[region],
                **{name: values[region] for name, values in closure.items()},
            }
            known = {
                "step": state.step,
                "time": state.time,
                "identity": lineage.identity,
                "parent": lineage.parent,
            }
            rows.append(known | {name: float(value) for name, value in measured.items()})
        return rows

    def _sphere_areas(self) -> Array:
        return np.asarray(
            math.pi * self.diameters ** (len(self.solver.grid.axes) - 1) / mirror_images(self.regions)
        )

    def _forces(self) -> Array:
        """On each region that is a held droplet, and NaN on the others."""
        forces, holding = np.full((3, len(self.regions) + 1), np.nan), self.solver.holding
        if holding is not None:
            forces[:, self.regions.at(holding.centres)[::-1]] = holding.flow_force[:, ::-1]
        return np.asarray(forces[:, :-1] * mirror_images(self.regions))

    def _closure_data(self, shell: Shell, slips: Array) -> dict[str, Array]:
        """By region. As `evaporation_rate` is, the rates are those of the part in the box."""
        solver, droplets, unknown = self.solver, self.solver.droplets, np.full(len(self.regions), np.nan)
        assert droplets is not None
        heat, modelled, seen, physics = unknown, unknown, shell.states, solver.case.physics
        vapours = droplets.transport.components.in_gas_columns
        if physics.is_thermal:
            transfer, images = Transfer(solver, self.evaporation_rates[:-1]), mirror_images(self.regions)
            seen, heat = shell.undisturbed(transfer, images), transfer.heat if physics.energy else unknown
            if solver.state.time == solver.state.start_time:
                # Nothing has passed yet, and the gradient of an initial state has no bound.
                heat = np.where(np.isnan(heat), np.nan, 0.0)
            if physics.evaporation == "saturation" and not solver.grid.planar:
                modelled = model_rates(solver, self.diameters, transfer, seen, slips) / images
        return {
            "heat_rate": heat,
            "deformation": self.bodies.deformation,
            "seen_temperature": seen[:, HEAT],
            "seen_vapour_fraction": seen[:, vapours].sum(axis=1),
            "model_evaporation_rate": modelled,
        }


def model_rates(solver: Solver, diameters: Array, transfer: Transfer, seen: Array, speeds: Array) -> Array:
    """Abramzon and Sirignano's, for spheres with the droplets' mean surfaces in the gas that they see."""
    assert solver.droplets is not None
    components, thermodynamics = solver.droplets.transport.components, solver.droplets.thermodynamics
    blend = components.blend
    if not components.names:
        pure = replace(blend.components[0], saturation=thermodynamics.tables.saturation)
        blend = replace(blend, components=[pure])
    around = Surroundings(seen[:, HEAT], components.in_gas(seen), thermodynamics.pressure, speeds)
    # A droplet that sees no gas has NaN.
    with np.errstate(invalid="ignore", divide="ignore"):
        model, surface = point_model(solver.case, solver.gas, blend), transfer.surface[:, HEAT]
        return model.rates(diameters, surface, transfer.composition, around).evaporation
