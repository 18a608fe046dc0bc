"""The equations of a still droplet with a sharp interface, on radial cells that move with it.

Liquid cells hold fixed shares of the liquid's mass; the outermost, very thin, is at the interface
temperature. Gas cells grow geometrically from the interface. Nothing here is shared with the 3-D solver.
Arrays have one row per cell and one column per state, so that a whole Jacobian is a single call.
What belongs to each component, or to each vapour, has those along a last axis.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyhst.thermo import Blend, GasModel
from pyhst.thermo.gas import Array
from pyhst.thermo.radiation import Radiation
from pyhst.thermo.vapours import vapours_of

if TYPE_CHECKING:
    from pyhst.case import Case

CLUSTERING = 0.02  # cells are nearly even within this many radii of the interface, and grow beyond


class Profile(NamedTuple):
    """What follows from a state without differentiating it."""

    liquid_mass: Array
    liquid_temperature: Array
    composition: Array  # the liquid's mass fractions
    liquid_density: Array
    liquid_faces: Array
    gas_faces: Array
    face_speed: Array  # of the gas faces, over that of the interface
    nodes: Array  # radii of the interface, the gas cells and the outer boundary; so are the next four
    temperature: Array
    vapour_fractions: Array
    density: Array
    transport: Array  # rho D of each vapour
    pressure: Array
    mass_fluxes: Array  # of each component, through the interface


class RadialDroplet:
    """A state is the liquid mass, the liquid's and the gas's temperatures, and then the mass fractions.

    Those of the vapours come first. Those of the liquid follow if it has more than one component.
    """

    def __init__(self, case: Case, gas: GasModel, liquid: Blend, outer_radius: float, points: int) -> None:
        self.gas, self.liquid, self.is_pure = gas, liquid, len(liquid.components) == 1
        # The components that have a vapour: a solute needs no equation in the gas.
        self.volatile = [
            index
            for index, each in enumerate(liquid.components)
            if each.saturation or liquid.vapour_fractions[index]
        ] or [0]
        self.vapours = vapours_of(gas, [liquid.components[index].gas for index in self.volatile])
        self.initial_vapours = liquid.vapour_fractions[self.volatile]
        self.physics, self.closed = case.physics, case.domain.closed
        self.vented = case.is_vented
        self.radiation = Radiation.from_case(case)
        self.outer_radius, self.points = outer_radius, points
        self.dimensions = 2 if case.domain.planar else 3
        self.unit_volume = math.pi if case.domain.planar else 4 * math.pi / 3

        self.coordinate = np.linspace(0, 1, 2 * points + 1)[:, None]  # faces and centres in turn
        # The outermost liquid cell is half a cell, with its node on the interface.
        inward = np.maximum(np.arange(points, -1, -1)[:, None] - 0.5, 0) / (points - 0.5)
        depth = CLUSTERING * np.expm1(math.log1p(1 / CLUSTERING) * inward)
        self.mass_share = np.maximum(1 - depth, 0) ** self.dimensions  # inside each liquid face

        droplet = case.droplet[0]
        self.initial_radius = droplet.diameter / 2
        volume = self.unit_volume * self.initial_radius**self.dimensions
        temperature = droplet.temperature or liquid.temperature
        composition = list(droplet.composition.values() if droplet.composition else liquid.fractions)
        self.initial_mass = float(liquid.density(temperature, composition)) * volume
        gas_volume = self.unit_volume * outer_radius**self.dimensions - volume
        self.initial_gas_mass = gas.initial_density * gas_volume
        fractions = [*self.initial_vapours, *([] if self.is_pure else composition)]
        self.initial_state, self.scale = (
            np.concatenate([[self.initial_mass], np.repeat(values, points)])
            for values in (
                [temperature, gas.temperature, *fractions],
                [gas.temperature, gas.temperature, *np.ones(len(fractions))],
            )
        )

    def area(self, radius: Array) -> Array:
        return self.dimensions * self.unit_volume * radius ** (self.dimensions - 1)

    def volumes(self, faces: Array) -> Array:
        return self.unit_volume * np.diff(faces**self.dimensions, axis=0)

    def fields(self, state: Array) -> Array:
        """All of a state but the mass, as [cell, column, field]."""
        return state[1:].reshape(len(state) // self.points, self.points, state.shape[1]).transpose(1, 2, 0)

    def composition(self, state: Array) -> Array:
        if self.is_pure:
            return np.ones((self.points, state.shape[1], 1))
        fractions = self.fields(state)[..., 2 + len(self.volatile) :]
        return np.asarray(fractions / fractions.sum(axis=-1, keepdims=True))

    def by_component(self, of_vapours: Array) -> Array:
        """With zeros for the solutes."""
        values = np.zeros((*of_vapours.shape[:-1], len(self.liquid.components)))
        values[..., self.volatile] = of_vapours
        return values

    def profile(self, state: Array) -> Profile:
        gas, vapours = self.gas, self.vapours
        mass, fields, composition = np.abs(state[0]), self.fields(state), self.composition(state)
        liquid_temperature, temperature = fields[..., 0], fields[..., 1]
        fractions = fields[..., 2 : 2 + len(self.volatile)]
        liquid_density = self.liquid.density(liquid_temperature, composition)
        volume = np.cumsum(mass * np.diff(self.mass_share, axis=0) / liquid_density, axis=0)
        liquid_faces = np.vstack([0 * mass, (volume / self.unit_volume) ** (1 / self.dimensions)])

        radius = liquid_faces[-1]
        growth = 1 + (self.outer_radius / radius - 1) / CLUSTERING
        stretch = growth**self.coordinate
        radii = radius * (1 + CLUSTERING * (stretch - 1))
        speed = (radii - self.outer_radius * self.coordinate * stretch / growth) / radius
        nodes = np.vstack([radius, radii[1::2], radii[-1]])

        # The gas law gives the pressure from the gas mass, for CP too.
        pressure = np.full_like(mass, gas.pressure)
        volumes = self.volumes(radii[::2])
        mass_ratio = 1 + (self.initial_mass - mass) / self.initial_gas_mass
        if self.closed:
            initial = gas.mixture_molar_mass(gas.vapour_fraction) / gas.temperature
            integral = np.sum(volumes * vapours.molar_mass(fractions) / temperature, axis=0)
            per_mass = initial * self.initial_gas_mass / gas.initial_density / integral
            if self.vented:
                mass_ratio = 1 / per_mass
            else:
                pressure *= mass_ratio * per_mass

        surface = liquid_temperature[-1] if self.physics.energy else temperature[0]
        far = np.ones_like(mass)
        temperature = np.vstack(
            [surface, temperature, temperature[-1] if self.closed else far * gas.temperature]
        )
        outermost = fractions[-1:] if self.closed else far[None, :, None] * self.initial_vapours
        fractions = np.vstack([fractions[:1], fractions, outermost])
        if self.physics.evaporation == "saturation":
            saturated = self.liquid.saturated(liquid_temperature[-1], composition[-1], pressure)
            # Some inert gas is left even at the boiling point, so that the flux is finite.
            excess = np.maximum(saturated.sum(axis=-1, keepdims=True) / (1 - 1e-12), 1)
            fractions[0] = (saturated / excess)[:, self.volatile]
        density = vapours.density(temperature, fractions, pressure)
        if gas.uniform_density and self.closed:
            density[:] = self.initial_gas_mass * mass_ratio / volumes.sum(axis=0)

        # m_i = m Y_i - rho D_i dY_i/dr gives the mass fluxes, or the interface's Y if the flux is prescribed.
        transport = density[..., None] * vapours.diffusivities(temperature, fractions, pressure)
        conductance = transport[:2].mean(axis=0) / (nodes[1] - radius)[:, None]
        if self.physics.evaporation == "saturation":
            diffusing = conductance * (fractions[0] - fractions[1])
            total = diffusing.sum(axis=-1) / (1 - fractions[0].sum(axis=-1))
            fluxes = total[:, None] * fractions[0] + diffusing
        else:
            fluxes = np.zeros_like(conductance)
            if flux := getattr(self.physics.evaporation, "mass_flux", 0.0):  # only a pure liquid has one
                fluxes += flux
                fractions[0] = (conductance * fractions[1] + flux) / (conductance + flux)
                transport[0] = density[0, :, None] * vapours.diffusivities(surface, fractions[0], pressure)
        return Profile(
            *(mass, liquid_temperature, composition, liquid_density, liquid_faces, radii[::2], speed[::2]),
            *(nodes, temperature, fractions, density, transport, pressure, self.by_component(fluxes)),
        )

    def rates(self, time: float, state: Array) -> Array:
        """The time derivative of each column of `state`."""
        vapours, now = self.vapours, self.profile(state)
        areas, volumes, gaps = (
            self.area(now.gas_faces),
            self.volumes(now.gas_faces),
            np.diff(now.nodes, axis=0),
        )
        temperature_slope = np.diff(now.temperature, axis=0) / gaps
        fraction_slopes = np.diff(now.vapour_fractions, axis=0) / gaps[..., None]
        conductivity = vapours.conductivity(now.temperature, now.vapour_fractions, now.pressure)
        heat_in = areas * _between(conductivity) * temperature_slope
        vapour_in = areas[..., None] * _between(now.transport) * fraction_slopes

        # Material derivatives in the gas; that of the temperature still lacks the compression term.
        temperature, fractions, density = now.temperature[1:-1], now.vapour_fractions[1:-1], now.density[1:-1]
        capacity = density * vapours.heat_capacity(temperature, fractions, now.pressure)
        # Each vapour carries its enthalpy, and the inert gas flows against it.
        carrying = now.transport[1:-1] * vapours.extra_heat_capacities(temperature, now.pressure)
        enthalpy = (carrying * _between(temperature_slope[..., None] * fraction_slopes)).sum(axis=-1)
        inverse_capacity = self.physics.energy / capacity
        heating = (np.diff(heat_in, axis=0) / volumes + enthalpy) * inverse_capacity
        mixing = np.diff(vapour_in, axis=0) / (volumes * density)[..., None]

        evaporating = now.mass_fluxes * areas[0, :, None]
        evaporation = evaporating.sum(axis=-1)
        liquid_rate, composition_rates, interface_flow = self._liquid_rates(now, heat_in[0], evaporating)
        source = interface_flow + evaporation / now.density[0]
        lightening = vapours.molar_mass(fractions) * (vapours.extra_moles * mixing).sum(axis=-1)
        expansion = heating / temperature + lightening
        compliance = 1 / now.pressure - inverse_capacity / temperature
        pressure_rate, divergence = self._compression(now, volumes, source, expansion, compliance)

        flow = np.cumsum(np.vstack([source, volumes * divergence]), axis=0)
        drift = flow / areas - now.face_speed * interface_flow / areas[0]
        temperature_rate = heating + pressure_rate * inverse_capacity - _between(drift * temperature_slope)
        fraction_rates = (mixing - _between(drift[..., None] * fraction_slopes)).transpose(2, 0, 1)
        return np.vstack([-evaporation, liquid_rate, temperature_rate, *fraction_rates, *composition_rates])

    def _liquid_rates(
        self, now: Profile, heat_from_gas: Array, evaporating: Array
    ) -> tuple[Array, list[Array], Array]:
        """The rates of the liquid's temperatures, of each component's mass fractions, and of its volume."""
        liquid, faces, temperature = self.liquid, now.liquid_faces, now.liquid_temperature
        centres = np.vstack([_between(faces[:-1]), faces[-1]])
        openings = self.area(faces[1:-1]) / np.diff(centres, axis=0)
        masses = now.liquid_mass * np.diff(self.mass_share, axis=0)
        # The cells keep their shares of the mass, so that this much flows out through the faces between them.
        outflow = self.mass_share[1:-1] * evaporating.sum(axis=-1)

        rise = np.diff(temperature, axis=0)
        conduction = _between(liquid.conductivity(temperature, now.composition)) * openings * rise
        latent = (evaporating * liquid.pure("latent_heat", temperature[-1])).sum(axis=-1)
        absorbed = self.area(faces[-1]) * self.radiation.flux(temperature[-1])
        heat_in = np.vstack([0 * latent, conduction, heat_from_gas + absorbed - latent])
        heat = np.diff(heat_in, axis=0)
        capacities, volumes = (
            liquid.pure("heat_capacity", temperature),
            1 / liquid.pure("density", temperature),
        )
        swellings = volumes * liquid.pure("expansion", temperature)  # d(1/rho_i)/dT

        composition_rates, volume_rate = [], -(evaporating * volumes[-1]).sum(axis=-1)
        if not self.is_pure:
            diffusing, rates = self._liquid_diffusion(now, openings, outflow, evaporating)
            composition_rates = list((rates / masses[..., None]).transpose(2, 0, 1))
            # What diffuses to another temperature takes up heat there, and swells.
            warmed = diffusing * rise[..., None]
            heat -= _to_cells((warmed * _between(capacities)).sum(axis=-1))
            volume_rate += (warmed * _between(swellings)).sum(axis=(0, -1))

        heating = self.physics.energy * heat / (masses * (now.composition * capacities).sum(axis=-1))
        volume_rate += np.sum(masses * heating * (now.composition * swellings).sum(axis=-1), axis=0)
        return heating - _to_cells(outflow * rise) / masses, composition_rates, volume_rate

    def _liquid_diffusion(
        self, now: Profile, openings: Array, outflow: Array, evaporating: Array
    ) -> tuple[Array, Array]:
        """The outward flows -rho D A dW_i/dr between the cells, and each cell's mass times dW_i/dt."""
        conductance = (
            _between(now.liquid_density * self.liquid.diffusivity(now.liquid_temperature)) * openings
        )
        rises = np.diff(now.composition, axis=0)
        diffusing = -_fitted(conductance, outflow)[..., None] * rises
        # At the interface, diffusion brings what the flow does not: m_i - W_i m.
        leaving = evaporating - now.composition[-1] * evaporating.sum(axis=-1, keepdims=True)
        flows = np.vstack([0 * leaving[None], diffusing, leaving[None]])
        return diffusing, -np.diff(flows, axis=0) - _to_cells(outflow[..., None] * rises)

    def _compression(
        self, now: Profile, volumes: Array, source: Array, expansion: Array, compliance: Array
    ) -> tuple[Array, Array]:
        """dp/dt and div u, which by the gas law is expansion - compliance dp/dt."""
        if not self.closed:
            return 0 * source, expansion * (not self.gas.uniform_density)
        if self.vented:
            # A uniform sink takes the new volume, and changes no state.
            own = expansion * (not self.gas.uniform_density)
            return 0 * source, own - (source + np.sum(volumes * own, axis=0)) / volumes.sum(axis=0)
        if not self.gas.uniform_density:
            rate = (source + np.sum(volumes * expansion, axis=0)) / np.sum(volumes * compliance, axis=0)
            return rate, expansion - compliance * rate
        # The uniform gas takes up the source evenly, and p follows G / I with I = integral of M / T.
        divergence = -source / volumes.sum(axis=0)
        weight = self.vapours.molar_mass(now.vapour_fractions) / now.temperature
        weights = weight[1:-1] * volumes
        entering = now.mass_fluxes.sum(axis=-1) * self.area(now.nodes[0]) / now.density[0]
        dilution = entering * (weights.sum(axis=0) / volumes.sum(axis=0) - weight[0])
        rate = (dilution + np.sum(weights * (expansion - divergence), axis=0)) / np.sum(
            weights * compliance, axis=0
        )
        return rate, divergence + 0 * expansion


def _between(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def _to_cells(values: Array) -> Array:
    """Give each cell half of the values on the faces that it shares with its neighbours."""
    none = np.zeros_like(values[:1])
    return _between(np.vstack([none, values, none]))


def _fitted(conductance: Array, flow: Array) -> Array:
    """(F/2) coth(F/(2 G)), with which central differences are exact in a steady layer, however thin.

    It is G where the cells resolve the layer, and gives upwind differences as G falls to zero.
    """
    half = np.maximum(np.abs(flow) / 2, 1e-8 * conductance + np.finfo(float).tiny)
    return np.asarray(half / np.tanh(half / np.maximum(conductance, 0.01 * half)))
