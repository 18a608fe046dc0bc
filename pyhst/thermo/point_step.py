"""The masses and temperatures of point droplets after a step of any length, in a gas that stays as it is.

Each part of the step is exponential in the temperature and the composition, and linear in d^2.
"""

from typing import NamedTuple

import numpy as np

from pyhst.thermo.gas import Array
from pyhst.thermo.point_droplet import TINY, TRACE, Film, PointModel, Surroundings, bernoulli

# A part changes the surface's vapour fraction Y by this share of Y or of 1 - Y at most, where a Y below the
# second counts as that, and the temperature by the third.
VAPOUR_CHANGE, LEAST_VAPOUR, TEMPERATURE_CHANGE = 0.1, 1e-3, 0.02
# It takes this share of the step's first mass at most, from a pure liquid and from a blend.
MASS_CHANGE, BLEND_CHANGE = 0.1, 0.01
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
    seen: Surroundings,
    film: Film,
    dt: Array,
) -> Outcome:
    """For the droplets' `film` at the start, and a `dt` of each. A droplet that does not settle gets NaN."""
    first = masses.sum(axis=-1)
    outcome, length = _take_part(model, masses, temperature, seen, film, (dt, first))
    left = dt - length
    rows = np.flatnonzero((left > 0) & outcome.masses.any(axis=-1))
    for _ in range(MOST_PARTS):
        if not len(rows):
            return outcome
        masses, temperature = outcome.masses[rows], outcome.temperature[rows]
        own = Surroundings(*(np.asarray(each)[rows] if np.ndim(each) else each for each in seen))
        fractions = masses / masses.sum(axis=-1, keepdims=True)
        film = model.film(model.diameter(masses, temperature), temperature, fractions, own)
        part, length = _take_part(model, masses, temperature, own, film, (left[rows], first[rows]))
        outcome.masses[rows], outcome.temperature[rows] = part.masses, part.temperature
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
    seen: Surroundings,
    film: Film,
    bounds: tuple[Array, Array],
) -> tuple[Outcome, Array]:
    """The outcome of one part, and its length. The `bounds` are the time left, and the step's first mass."""
    (left, first), blend, mass = bounds, model.blend, masses.sum(axis=-1)
    fractions, is_blend = masses / mass[:, None], masses.shape[-1] > 1
    vapour = film.surface.sum(axis=-1)
    # A rise of one vapour on the surface drives its own flux, and through the Stefan flow that of all.
    stefan = film.mass_conductances * film.surface / (1 - vapour)[:, None]
    rises = np.zeros_like(masses)
    if model.evaporates and model.heated:
        warmer = model.saturated(temperature * (1 + DIFFERENCE), fractions, seen.pressure)
        rises = np.maximum(warmer - film.surface, 0) * (masses > 0) / (DIFFERENCE * temperature[:, None])
    rise = rises.sum(axis=-1)
    slopes = film.mass_conductances * rises + stefan * rise[:, None]

    depletion, has_crystals = np.zeros_like(masses), model.has_crystals(fractions)
    solvent = masses[:, model.volatile].sum(axis=-1)
    if is_blend and model.evaporates:
        drawn = (film.mass_conductances + stefan) * film.surface
        # Beside crystals, only the solvents' shares of each other change their activities.
        shares = masses / np.where(has_crystals, solvent + TINY * mass, mass)[:, None]
        depletion = STIFFENING * drawn * np.maximum(1 - shares, 0) / np.maximum(masses, TINY * mass[:, None])
    most = (BLEND_CHANGE if is_blend else MASS_CHANGE) * first * np.cbrt(mass / first)
    if has_crystals.any():
        most = np.where(
            has_crystals & (solvent > 0), np.minimum(most, np.maximum(solvent / 2, TRACE * mass)), most
        )
    length = np.minimum(left, _time_to(most[:, None], film.evaporation, depletion).min(axis=-1))

    latent = blend.pure("latent_heat", temperature)
    capacity = mass * blend.heat_capacity(temperature, fractions)
    room = VAPOUR_CHANGE * np.minimum(np.maximum(vapour, LEAST_VAPOUR), 1 - vapour) / (rise + TINY)

    def heating(kept: Array | float) -> tuple[Array, Array]:
        """The rate of warming and its damping, if depletion leaves so much of each flux."""
        gained = film.conducted + film.absorbed - (kept * film.evaporation * latent).sum(axis=-1)
        resisting = film.conductance + (kept * slopes * (latent + film.shielding[:, None])).sum(axis=-1)
        return model.heated * gained / capacity, resisting / capacity

    kept: Array | float = 1.0
    warming, damping = heating(kept)
    # A blend's length is found again with the fluxes that the first one leaves.
    for _ in range(1 + is_blend):
        change = np.minimum(room, TEMPERATURE_CHANGE * temperature)
        length = np.minimum(length, _time_to(change, warming, damping))
        if is_blend:
            kept = relaxed(depletion * length[:, None])
            warming, damping = heating(kept)

    exponent = damping * length
    settled = relaxed(exponent)
    # The mean over the part of the temperature's rise.
    lead = warming * length * np.where(exponent > 1e-4, (1 - settled) / np.maximum(exponent, 1e-4), 0.5)
    lost = (film.evaporation + slopes * lead[:, None]) * length[:, None] * kept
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
    return Outcome(remaining, temperature + warming * length * settled, conducted, absorbed), length


def _time_to(change: Array, rate: Array, damping: Array) -> Array:
    """In which a `rate` that decays by the `damping` adds up to this `change`. It may be infinite."""
    plain = change / (np.abs(rate) + TINY * change)
    exponent = np.maximum(plain * damping, TINY)
    return np.where(exponent < 1, plain * -np.log1p(-np.minimum(exponent, 1 - 1e-9)) / exponent, np.inf)
