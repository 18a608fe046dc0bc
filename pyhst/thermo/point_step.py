"""The masses and temperatures of point droplets after a step of any length, in a gas that stays as it is.

Each part of the step is exponential in the temperature and the composition, and linear in d^2.
"""

from typing import NamedTuple

import numpy as np

from pyhst.thermo.gas import Array
from pyhst.thermo.point_droplet import TINY, TRACE, Film, PointModel, Surroundings, bernoulli
from pyhst.thermo.point_layer import Layer, layer_of, surface_of, surface_temperature

# A part changes the surface's vapour fraction Y by this share of Y or of 1 - Y at most, where a Y below the
# second counts as that, and the temperature by the third.
VAPOUR_CHANGE, LEAST_VAPOUR, TEMPERATURE_CHANGE = 0.1, 1e-3, 0.02
# It takes this share of the step's first mass at most, from a pure liquid and from a blend.
MASS_CHANGE, BLEND_CHANGE = 0.1, 0.01
# It changes a mass fraction on the surface by about this much at most.
SURFACE_CHANGE = 0.02
# A droplet without a solute is gone once a step has left this share of it.
GONE = 1e-4
# An activity may fall this much faster than its component's mass fraction.
STIFFENING = 2.0
# Of the temperature, for the slope of the saturation.
DIFFERENCE = 1e-6
MOST_PARTS = 5000


class Outcome(NamedTuple):
    masses: Array
    temperature: Array
    # Of the surface over the mean; see `point_layer`.
    excess: Array
    # The heat that the gas has conducted to each droplet, and the radiation that it has absorbed.
    conducted: Array
    absorbed: Array


def relaxed(exponent: Array) -> Array:
    """(1 - exp(-x))/x"""
    return 1 / bernoulli(-exponent)


def step_points(
    model: PointModel,
    masses: Array,
    temperature: Array,
    excess: Array,
    seen: Surroundings,
    film: Film,
    dt: Array,
) -> Outcome:
    """For the droplets' `film` at the start, and a `dt` of each. A droplet that does not settle gets NaN."""
    first = masses.sum(axis=-1)
    outcome, length = _take_part(model, masses, temperature, excess, seen, film, (dt, first))
    left = dt - length
    rows = np.flatnonzero((left > 0) & outcome.masses.any(axis=-1))
    for _ in range(MOST_PARTS):
        if not len(rows):
            return outcome
        masses, temperature, excess = (each[rows] for each in outcome[:3])
        own = Surroundings(*(np.asarray(each)[rows] if np.ndim(each) else each for each in seen))
        surface = surface_of(model, masses / masses.sum(axis=-1, keepdims=True), excess)
        diameter = model.diameter(masses, temperature)
        film = model.film(diameter, surface_temperature(temperature, excess), surface, own)
        part, length = _take_part(model, masses, temperature, excess, own, film, (left[rows], first[rows]))
        outcome.masses[rows], outcome.temperature[rows], outcome.excess[rows] = part[:3]
        outcome.conducted[rows] += part.conducted
        outcome.absorbed[rows] += part.absorbed
        left[rows] -= length
        rows = rows[(left[rows] > 0) & part.masses.any(axis=-1)]
    outcome.temperature[rows] = np.nan
    return outcome


def _take_part(
    model: PointModel,
    masses: Array,
    temperature: Array,
    excess: Array,
    seen: Surroundings,
    film: Film,
    bounds: tuple[Array, Array],
) -> tuple[Outcome, Array]:
    """The outcome of one part, and its length. The `bounds` are the time left, and the step's first mass."""
    (left, first), blend, mass = bounds, model.blend, masses.sum(axis=-1)
    fractions, is_blend = masses / mass[:, None], masses.shape[-1] > 1
    surface, vapour = surface_of(model, fractions, excess), film.surface.sum(axis=-1)
    mean, temperature = temperature, surface_temperature(temperature, excess)
    # A rise of one vapour on the surface drives its own flux, and through the Stefan flow that of all.
    stefan = film.mass_conductances * film.surface / (1 - vapour)[:, None]
    rises = np.zeros_like(masses)
    if model.evaporates and model.heated:
        warmer = model.saturated(temperature * (1 + DIFFERENCE), surface, seen.pressure)
        rises = np.maximum(warmer - film.surface, 0) * (masses > 0) / (DIFFERENCE * temperature[:, None])
    rise = rises.sum(axis=-1)
    slopes = film.mass_conductances * rises + stefan * rise[:, None]

    has_crystals, solvent = model.has_crystals(fractions), masses[:, model.volatile].sum(axis=-1)
    most = (BLEND_CHANGE if is_blend else MASS_CHANGE) * first * np.cbrt(mass / first)
    if has_crystals.any():
        most = np.where(
            has_crystals & (solvent > 0), np.minimum(most, np.maximum(solvent / 2, TRACE * mass)), most
        )
    length = np.minimum(left, _time_to(most[:, None], film.evaporation, np.zeros(1)).min(axis=-1))
    depletion = skin = None
    if model.evaporates and is_blend:
        layer = layer_of(model, masses, mean, surface, film, seen.speed, seen.own_youth)
        skin = _Skin(layer.gain[:, -1], layer.decay[:, -1], excess[:, -1])
        depletion = _Depletion(model, masses, layer, surface, film, stefan)
        length = np.minimum(length, depletion.longest)
    elif len(rows := np.flatnonzero(excess[:, -1:])):
        own = Film(*(each[rows] for each in film))
        stirring = (np.broadcast_to(each, len(mass))[rows] for each in (seen.speed, seen.own_youth))
        layer = layer_of(model, masses[rows], mean[rows], surface[rows], own, *stirring)
        skin = _Skin(np.zeros_like(mass), np.zeros_like(mass), excess[:, -1])
        skin.gain[rows], skin.decay[rows] = layer.gain[:, -1], layer.decay[:, -1]

    latent = blend.pure("latent_heat", temperature)
    capacity = mass * blend.heat_capacity(mean, fractions)
    room = VAPOUR_CHANGE * np.minimum(np.maximum(vapour, LEAST_VAPOUR), 1 - vapour) / (rise + TINY)

    def heating(rates: Array, slopes: Array) -> tuple[Array, Array]:
        """The rate of warming and its damping, for these rates of evaporation and their slopes."""
        gained = film.conducted + film.absorbed - (rates * latent).sum(axis=-1)
        resisting = film.conductance + (slopes * (latent + film.shielding[:, None])).sum(axis=-1)
        return model.heated * gained / capacity, resisting / capacity

    rates, mean_slopes = film.evaporation, slopes
    warming, damping = heating(rates, slopes)
    if skin:
        warming, damping = skin.heating(warming, damping, 0 * length)
    # A layer's length is found again with the fluxes that the first one leaves.
    for _ in range(2 if skin else 1):
        change = np.minimum(room, TEMPERATURE_CHANGE * temperature)
        length = np.minimum(length, _time_to(change, warming, damping))
        if depletion:
            rates, mean_slopes = depletion.means(film.evaporation, slopes, length)
        if skin:
            warming, damping = skin.heating(*heating(rates, mean_slopes), length)

    exponent = damping * length
    settled = relaxed(exponent)
    # The mean over the part of the temperature's rise.
    lead = warming * length * np.where(exponent > 1e-4, (1 - settled) / np.maximum(exponent, 1e-4), 0.5)
    lost = (rates + mean_slopes * lead[:, None]) * length[:, None]
    # The fluxes fall with the diameter, so d^2 falls steadily to this part.
    share = lost.sum(axis=-1) / mass
    size = np.sqrt(np.maximum(1 - 2 / 3 * share, 0))
    shrinking = np.where(size > 0, 2 / 3 * (1 + size + size**2) / (1 + size), 1 / np.maximum(share, 1))
    remaining = np.maximum(masses - lost * shrinking[:, None], 0)
    remaining[(solvent == mass) & (remaining.sum(axis=-1) < GONE * first)] = 0.0
    if has_crystals.any():
        is_dry = has_crystals & (share > 0) & (remaining[:, model.volatile].sum(axis=-1) < TRACE * mass)
        remaining[np.ix_(is_dry, model.volatile)] = 0.0
    conducted = model.heated * (film.conducted - film.conductance * lead) * length * shrinking
    absorbed = film.absorbed * length * shrinking**2
    reached = temperature + warming * length * settled
    if skin:
        hotter = skin.excess_after(reached - temperature, length)
        excess = np.column_stack([excess[:, :-1], hotter])
        if depletion:
            excess = depletion.excess_after(remaining, hotter, length)
        reached = reached - hotter
    return Outcome(remaining, reached, excess, conducted, absorbed), length


class _Skin(NamedTuple):
    """The `Layer` of the temperature, whose surface is so much `hotter` than the mean."""

    gain: Array
    decay: Array
    hotter: Array

    def heating(self, warming: Array, damping: Array, length: Array) -> tuple[Array, Array]:
        """Of the surface, from those of the mean temperature."""
        memory = relaxed(self.decay * length)
        response = 1 + self.gain * memory
        return response * warming - self.hotter * self.decay * memory, response * damping

    def excess_after(self, rise: Array, length: Array) -> Array:
        """Once the surface's temperature has had this `rise`."""
        lead = self.gain * relaxed(self.decay * length)
        return np.asarray(
            (self.hotter * np.exp(-self.decay * length) + lead * (self.hotter + rise)) / (1 + lead)
        )


class _Depletion:
    """How a blend's surface and its fluxes change each other during a part."""

    def __init__(
        self, model: PointModel, masses: Array, layer: Layer, surface: Array, film: Film, stefan: Array
    ) -> None:
        self.model, self.mass = model, masses.sum(axis=-1, keepdims=True)
        self.fractions = masses / self.mass
        self.excess = surface - self.fractions
        self.gain, self.decay = layer.gain[:, :-1], layer.decay[:, :-1]
        drawn = (film.mass_conductances + stefan) * film.surface
        # The rate at which each flux would deplete a well-mixed droplet.
        self.rates = STIFFENING * drawn / (np.maximum(surface, TINY) * self.mass)
        # Beside crystals, only the solvents' shares of each other change their activities.
        has_crust = model.has_crystals(surface * (1 + DIFFERENCE))[:, None]
        self.weights = self.fractions * (~has_crust | np.isin(np.arange(masses.shape[-1]), model.volatile))
        self.supply = -self.excess * self.decay * self.mass * ~has_crust
        drift = (film.evaporation.sum(axis=-1, keepdims=True) * self.fractions - film.evaporation) / self.mass
        drift = ((1 + self.gain) * drift + self.supply / self.mass) * ~has_crust
        self.longest = _time_to(np.array(SURFACE_CHANGE), drift, self.decay).min(axis=-1)

    def means(self, fluxes: Array, slopes: Array, length: Array) -> tuple[Array, Array]:
        """Over this `length` of time, in which the fluxes tend to those that leave the surface as it is."""
        memory = relaxed(self.decay * length[:, None])
        response = 1 + self.gain * memory
        kept = relaxed(self.rates * response * length[:, None])
        shares = (1 - kept) * self.weights / ((kept * self.weights).sum(axis=-1, keepdims=True) + TINY)
        fluxes, slopes = kept * fluxes + (1 - kept) * self.supply * memory / response, kept * slopes
        return (
            fluxes + shares * fluxes.sum(axis=-1, keepdims=True),
            slopes + shares * slopes.sum(axis=-1, keepdims=True),
        )

    def excess_after(self, remaining: Array, hotter: Array, length: Array) -> Array:
        """With the temperature's, which is `hotter`."""
        mass, exponent = remaining.sum(axis=-1, keepdims=True), self.decay * length[:, None]
        fractions = np.where(mass > 0, remaining / np.where(mass > 0, mass, 1), self.fractions)
        excess = self.excess * np.exp(-exponent) + self.gain * relaxed(exponent) * (
            fractions - self.fractions
        )
        surface = surface_of(self.model, fractions, np.column_stack([excess, hotter]))
        return np.column_stack([surface - fractions, hotter])


def _time_to(change: Array, rate: Array, damping: Array) -> Array:
    """In which a `rate` that decays by the `damping` adds up to this `change`. It may be infinite."""
    plain = change / (np.abs(rate) + TINY * change)
    exponent = np.maximum(plain * damping, TINY)
    return np.where(exponent < 1, plain * -np.log1p(-np.minimum(exponent, 1 - 1e-9)) / exponent, np.inf)
