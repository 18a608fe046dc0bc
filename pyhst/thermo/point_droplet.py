"""A sphere in a uniform gas, by the film model of Abramzon and Sirignano (1989)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyhst.thermo.blend import Blend, Component
from pyhst.thermo.gas import Array, GasModel
from pyhst.thermo.properties import LiquidProperties
from pyhst.thermo.radiation import Radiation
from pyhst.thermo.saturation import SaturationLaw
from pyhst.thermo.vapours import vapours_of

# Keeps the rate finite at the boiling point.
MOST_VAPOUR = 1 - 1e-6
# A solution dries up over the last of its solvent, which is this share of its mass.
TRACE = 1e-4
# The transfer number of heat sets its own film's thickness. Each iteration gains a digit.
ITERATIONS = 6
# Stands in for a transport property or a transfer number of zero.
TINY = 1e-100
# Above this Reynolds number a sphere's drag coefficient is constant.
NEWTON_REYNOLDS, NEWTON_DRAG = 1000.0, 0.44
# Clift's factor Re^0.077 holds between these.
CLIFT_REYNOLDS = 1.0, 400.0
# Of a mean over 1 - R/r.
GAUSS_NODES = 0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5
# A film's age is interpolated between these values of d/sqrt(D t), in which its rate is about linear.
TRIED_ROOTS = np.sinh(np.linspace(-5.3, 5.3, 107))
# A film is at most so many times as thick as the steady one.
THICKEST = 2.0
# A surface whose vapour rises in proportion to the time has a film of this youth, over 1/age.
YOUNGEST = 4.0

Correlation = Literal["clift", "froessling"]


class Surroundings(NamedTuple):
    """The gas that a droplet sees, and its speed past the droplet.

    For a `PointModel`, the vapour fractions have the liquid's components along their last axis.
    `youth` is the inverse of the time for which the vapours' film has grown from nothing, and 0 for a steady
    one. It is negative for a film that has thinned for that time. `own_youth` is the inverse of the
    droplet's age, for which the heat's film and the circulation have grown.
    """

    temperature: ArrayLike
    vapour_fraction: ArrayLike
    pressure: ArrayLike
    speed: ArrayLike
    youth: ArrayLike = 0.0
    own_youth: ArrayLike = 0.0


class Rates(NamedTuple):
    """The mass that evaporates, and the heat that arrives at the surface, in a unit time."""

    evaporation: Array
    heat: Array


class Film(NamedTuple):
    """What passes a droplet's film in a unit time. The first three are by component."""

    evaporation: Array
    # The vapour fractions on the surface, and pi d rho D Sh.
    surface: Array
    mass_conductances: Array
    # The heat that the gas conducts to the surface, over their difference in temperature.
    conductance: Array
    # How much less it conducts for each further mass that evaporates.
    shielding: Array
    conducted: Array
    absorbed: Array
    # The drag over the slip.
    friction: Array

    @property
    def rates(self) -> Rates:
        return Rates(self.evaporation.sum(axis=-1), self.conducted + self.absorbed)


def thickening(logarithm: Array) -> Array:
    """Of a film by its blowing: (1 + B)^0.7 ln(1 + B)/B, from ln(1 + B)."""
    bounded = np.minimum(logarithm, 3.0)
    return np.asarray(np.exp(0.7 * bounded) * bernoulli(bounded))


def bernoulli(exponent: Array) -> Array:
    """x/(exp(x) - 1)"""
    nonzero = np.where(exponent == 0, TINY, np.minimum(exponent, 100.0))
    return np.asarray(nonzero / np.expm1(nonzero))


def profile_shares(logarithm: Array) -> list[Array]:
    """How far the steady profile has come from the surface to the gas at GAUSS_NODES, from ln(1 + B)."""
    nonzero = np.where(logarithm == 0, TINY, logarithm)
    whole = np.expm1(nonzero)
    return [np.expm1(node * nonzero) / whole for node in GAUSS_NODES]


def unsteady(steady: Array, fourier: Array) -> Array:
    """Sh - 2 = d/l of a film at the Fourier number D t/d^2, from the `steady` one.

    Its thickness follows dl^2/dt = pi D (1 - l^2/l_steady^2), which is exact for a sphere in still gas.
    It starts from 0, or from THICKEST l_steady if the Fourier number is negative.
    """
    time = np.pi * np.abs(fourier)
    thinning = steady / np.sqrt(1 + (THICKEST**2 - 1) * np.exp(-time * steady**2))
    return np.where(fourier > 0, np.sqrt(bernoulli(-time * steady**2) / time), thinning)


def clift(reynolds: Array, schmidt: Array) -> Array:
    """Sh - 2 without blowing, or Nu - 2 for a Prandtl number."""
    return np.asarray(np.cbrt(1 + reynolds * schmidt) * np.clip(reynolds, *CLIFT_REYNOLDS) ** 0.077 - 1)


def froessling(reynolds: Array, schmidt: Array) -> Array:
    """Likewise."""
    return np.asarray(0.552 * np.sqrt(reynolds) * np.cbrt(schmidt))


class PointModel:
    """A droplet of a `blend`, for arrays of droplets. The mass `fractions` on its surface have one more axis.

    A solute beyond its share in `largest_fractions` has crystallised, and leaves the solution as it is there.

    Froessling's `correlation` is the paper's: the film's state lies a third of the way from the surface to
    the surroundings, and Re has the far gas's density. With Clift's, rho D and k are their means over
    1/r on the steady profile, which is exact for a still sphere, and the rest are those of the mean state.
    The heat's Re takes the density half-way, since its layer reaches beyond that of a heavy vapour.
    """

    def __init__(
        self,
        gas: GasModel,
        blend: Blend,
        radiation: Radiation,
        evaporates: bool = True,
        largest_fractions: Sequence[float] = (),
        correlation: Correlation = "froessling",
        heated: bool = True,
    ) -> None:
        """Unless the gas is `heated`, it keeps its own temperature up to the surface."""
        self.heated = heated
        self.gas, self.blend, self.radiation, self.correlation = gas, blend, radiation, correlation
        volatile = [index for index, each in enumerate(blend.components) if each.saturation]
        self.evaporates, self.volatile = evaporates and bool(volatile), volatile or [0]
        self.vapours = vapours_of(gas, [blend.components[index].gas for index in self.volatile])
        self.largest = np.array(largest_fractions) if min(largest_fractions, default=1) < 1 else None

    def has_crystals(self, fractions: Array) -> NDArray[np.bool_]:
        if self.largest is None:
            return np.zeros(fractions.shape[:-1], dtype=bool)
        return np.asarray((fractions > self.largest).any(axis=-1))

    def on_surface(self, temperature: ArrayLike, fractions: Array, pressure: ArrayLike, far: Array) -> Array:
        """The vapour fractions there. A dry residue takes no part, so it has those of the `far` gas."""
        saturated = self.saturated(temperature, fractions, pressure)
        if len(self.volatile) == fractions.shape[-1]:
            return saturated
        solvent = fractions[..., self.volatile].sum(axis=-1)
        wetness = np.where(self.has_crystals(fractions), np.minimum(solvent / TRACE, 1), solvent > 0)[
            ..., None
        ]
        return np.asarray(wetness * saturated + (1 - wetness) * far)

    def saturated(self, temperature: ArrayLike, fractions: Array, pressure: ArrayLike) -> Array:
        if self.largest is not None:
            dissolved = np.minimum(fractions, self.largest)
            fractions = np.where(self.largest < 1, dissolved, dissolved + TINY)
            solutes = (fractions * (self.largest < 1)).sum(axis=-1, keepdims=True)
            rest = (fractions * (self.largest >= 1)).sum(axis=-1, keepdims=True)
            fractions = np.where(self.largest < 1, fractions, fractions * (1 - solutes) / rest)
        vapours = self.blend.saturated(temperature, fractions, pressure)
        return np.asarray(vapours * (MOST_VAPOUR / np.maximum(vapours.sum(-1, keepdims=True), MOST_VAPOUR)))

    def rates(
        self, diameter: ArrayLike, temperature: ArrayLike, fractions: Array, seen: Surroundings
    ) -> Rates:
        return self.film(diameter, temperature, fractions, seen).rates

    def film(self, diameter: ArrayLike, temperature: ArrayLike, fractions: Array, seen: Surroundings) -> Film:
        gas, (far_temperature, far, pressure, speed, youth, own_youth) = (
            self.vapours,
            map(np.asarray, seen),
        )
        diameter, temperature = np.asarray(diameter), np.asarray(temperature)
        surface = far + 0 * fractions
        if self.evaporates:
            surface = self.on_surface(temperature, fractions, pressure, far) + 0 * surface
        near, far = surface[..., self.volatile], far[..., self.volatile]
        beside = temperature if self.heated else far_temperature + 0 * temperature
        blowing = np.log1p(-far.sum(axis=-1)) - np.log1p(-near.sum(axis=-1))

        def between(share: Array) -> tuple[Array, Array, Array]:
            vapours = np.maximum(near + share[..., None] * (far - near), 0)
            return beside + share * (far_temperature - beside), vapours, pressure

        shares = profile_shares(blowing) if self.correlation == "clift" else [np.array(1 / 3)]
        state, nodes = between(_mean(shares)), [between(share) for share in shares]
        diffusing = [gas.density(*node)[..., None] * gas.diffusivities(*node) for node in nodes]
        density, transport = gas.density(*state), np.maximum(_mean(diffusing), TINY)
        conductivity = np.maximum(_mean([gas.conductivity(*node) for node in nodes]), TINY)
        viscosity = np.maximum(gas.viscosity(*state), TINY)
        per_density, girth = speed * diameter / viscosity, np.pi * diameter
        reynolds = gas.density(far_temperature, far, pressure) * per_density
        forced, for_vapours, for_heat = froessling, reynolds, reynolds
        if self.correlation == "clift":
            halfway = gas.density(*between(np.array(0.5)))
            forced, for_vapours, for_heat = clift, density * per_density, halfway * per_density
        conduction = conductivity / gas.heat_capacity(*state)
        of_vapours = forced(for_vapours[..., None], viscosity[..., None] / transport)
        of_heat = forced(for_heat, viscosity / conduction)
        if youth.any():
            is_young, unit = youth != 0, density * diameter**2 * np.where(youth != 0, youth, 1)
            young = unsteady(of_vapours, transport / unit[..., None])
            of_vapours = np.where(is_young[..., None], young, of_vapours)
        if own_youth.any():
            # The heat's layer grows into the far gas, beyond that of a dense vapour.
            outer = far_temperature, np.maximum(far, 0), pressure
            spreading = gas.conductivity(*outer) / (gas.density(*outer) * gas.heat_capacity(*outer))
            fourier = np.maximum(spreading, TINY) / (diameter**2 * np.where(own_youth != 0, own_youth, 1))
            of_heat = np.where(own_youth != 0, unsteady(of_heat, fourier), of_heat)
        conductances = girth[..., None] * transport * (2 + of_vapours / thickening(blowing)[..., None])
        evaporation = _evaporation(conductances, near, far, blowing)
        capacities = np.stack([each.heat_capacity(state[0], 1.0, pressure) for each in gas.models], axis=-1)
        carried = (evaporation * capacities).sum(axis=-1)
        for _ in range(ITERATIONS):
            conductance = girth * conductivity * (2 + of_heat / thickening(blowing))
            blowing = np.minimum(carried / conductance, 100.0)
        shielded = bernoulli(blowing)
        conducted = conductance * shielded * (far_temperature - temperature)
        # Schiller and Naumann's drag, which the blowing lowers by (1 + B)^-0.2.
        drag = np.where(reynolds < NEWTON_REYNOLDS, 1 + 0.15 * reynolds**0.687, NEWTON_DRAG / 24 * reynolds)
        return Film(
            self._by_component(evaporation),
            surface,
            self._by_component(conductances),
            conductance * shielded,
            np.maximum(conducted, 0) * capacities.mean(axis=-1) / (2 * conductance),
            conducted,
            girth * diameter * self.radiation.flux(temperature),
            3 * girth * viscosity * drag * np.exp(-0.2 * np.maximum(blowing, 0)),
        )

    def youths(
        self,
        diameter: Array,
        temperature: Array,
        fractions: Array,
        seen: Surroundings,
        rate: Array,
        age: float,
    ) -> Array:
        """The two of `Surroundings` along a last axis, for droplets of an `age` that evaporate at a `rate`.

        The heat's film is not fitted, since that rate may be a small difference.
        """
        youths = np.full((len(diameter), 2), 1 / age)
        if self.evaporates:
            fitted = self.youth(diameter, temperature, fractions, seen, rate)
            youths[:, 0] = np.minimum(fitted, YOUNGEST / age)
        return youths

    def youth(
        self, diameter: Array, temperature: Array, fractions: Array, seen: Surroundings, evaporation: Array
    ) -> Array:
        """That at which each film comes nearest to this `evaporation`. One in the wrong sense gives 0."""
        state = seen.temperature, np.maximum(seen.vapour_fraction, 0)[:, self.volatile], seen.pressure
        diffusivity = np.maximum(self.vapours.diffusivities(*state).mean(axis=-1), TINY)
        roots = TRIED_ROOTS[:, None] * np.sqrt(diffusivity) / diameter
        rates = self.film(
            diameter, temperature, fractions, seen._replace(youth=roots * np.abs(roots))
        ).rates.evaporation
        wanted = zip(evaporation * np.sign(rates[0]), np.abs(rates).T, roots.T, strict=True)
        found = np.array([np.interp(*each) if each[0] > 0 else 0.0 for each in wanted])
        return np.asarray(found * np.abs(found))

    def diameter(self, masses: Array, temperature: ArrayLike) -> Array:
        """Of droplets that hold these masses of the components."""
        return np.asarray(
            np.cbrt(6 / np.pi * (masses / self.blend.pure("density", temperature)).sum(axis=-1))
        )

    def _by_component(self, of_vapours: Array) -> Array:
        values = np.zeros((*of_vapours.shape[:-1], len(self.blend.components)))
        values[..., self.volatile] = of_vapours
        return values


def _mean(values: Sequence[Array]) -> Array:
    return sum(values[1:], values[0]) / len(values)


def _evaporation(conductances: Array, near: Array, far: Array, blowing: Array) -> Array:
    """Of each vapour: J_i = J Y_i + G_i B(J/G_i) (Y_i - Y_far), where Newton's method finds their sum J."""
    if near.shape[-1] == 1:
        return np.asarray(conductances * blowing[..., None])
    drops, inert = near - far, 1 - near.sum(axis=-1, keepdims=True)
    weights = np.abs(drops) + TINY
    total = (
        (weights * conductances).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True) * blowing[..., None]
    )
    for _ in range(ITERATIONS):
        exponents = total / conductances
        parts = bernoulli(exponents)
        slopes = (bernoulli(exponents + 1e-6) - parts) / 1e-6
        missing = (conductances * parts * drops).sum(axis=-1, keepdims=True) - inert * total
        total = total + missing / np.maximum(inert - (slopes * drops).sum(axis=-1, keepdims=True), inert / 4)
    return np.asarray(total * near + conductances * bernoulli(total / conductances) * drops)


def pure_blend(gas: GasModel, saturation: SaturationLaw | None, liquid: LiquidProperties) -> Blend:
    """A pure liquid as a `PointModel` takes it."""
    component = Component("", liquid, gas, saturation, 0.0, 0.0)
    temperature = gas.liquid_temperature or gas.temperature
    return Blend([component], temperature, np.ones(1), np.array([gas.vapour_fraction]))


@dataclass(frozen=True)
class FilmModel:
    """The `PointModel` of a pure liquid, whose arrays need no axis for the components."""

    gas: GasModel
    saturation: SaturationLaw
    liquid: LiquidProperties
    radiation: Radiation = field(default_factory=Radiation)

    def rates(self, diameter: ArrayLike, temperature: ArrayLike, seen: Surroundings) -> Rates:
        model = PointModel(self.gas, pure_blend(self.gas, self.saturation, self.liquid), self.radiation)
        by_component = seen._replace(vapour_fraction=np.asarray(seen.vapour_fraction, dtype=float)[..., None])
        return model.rates(diameter, temperature, np.ones(1), by_component)

    def time_to_shrink(
        self, diameter: float, temperature: float, seen: Surroundings, d2: float, is_heated: bool = True
    ) -> float:
        """Until (d/d_0)^2 has fallen to `d2`; infinite for a droplet that does not evaporate."""
        from scipy.integrate import solve_ivp

        liquid, density = self.liquid, float(self.liquid.density(temperature))
        mass = density * np.pi / 6 * diameter**3
        # The time in which the gas would heat the liquid.
        conductivity = self.gas.conductivity(seen.temperature, seen.vapour_fraction, seen.pressure)
        unit = float(mass * liquid.heat_capacity(temperature) / (diameter * conductivity))

        def size(state: Array) -> Array:
            """d/d_0, from the mass over the initial one and the temperature."""
            return np.asarray(np.cbrt(np.abs(state[0]) * density / liquid.density(state[1])))

        def slopes(_: float, state: Array) -> Array:
            rates = self.rates(diameter * size(state), state[1], seen)
            heating = rates.heat - rates.evaporation * liquid.latent_heat(state[1])
            warming = is_heated * heating / (state[0] * liquid.heat_capacity(state[1]))
            return np.array([-rates.evaporation, warming]) * (unit / mass)

        def has_shrunk(_: float, state: Array) -> float:
            return float(size(state) ** 2 - max(d2, 1e-3))

        has_shrunk.terminal = True  # type: ignore[attr-defined]
        found = solve_ivp(
            slopes, (0, 1e9), [1.0, temperature], "LSODA", events=has_shrunk, rtol=1e-4, atol=1e-8
        )
        return unit * float(found.t[-1]) if found.status == 1 else np.inf
