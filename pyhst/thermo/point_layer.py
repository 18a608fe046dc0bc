"""The layer under the surface of a point, by an integral method with a power-law profile.

A mass fraction is W_c + (W_s - W_c)(r/R)^p (Brereton 2013, Snegirev 2013). Its mean W is then that of a layer
with W_s, which has the share s = 3/(p + 3) of the mass m, and a core with W_c. For the excess E = W_s - W,

    dE/dt = (1/s - 1) dW/dt - (p - Pe) k E/(s m),     k = 2 pi d rho D,     Pe = (evaporation rate)/k.

A true layer is thinner while it forms, so E nears its self-similar value 1 + QUICKENING/p times as fast. For
Pe = 0 that gives the mean delay of the exact solution in a sphere, R^2/(35 D).

The temperature has such a profile too, with the thermal diffusivity. An `excess` has a column for each
component of a blend and a last one for the temperature. It moves neither mass nor heat, and only sets the
surface that the film sees. A pure liquid has a profile only if it starts with one, as after a hand-over.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyhst.thermo.gas import Array
from pyhst.thermo.point_droplet import TINY, TRACE, Film, PointModel

# A layer counts as no thinner than at this Peclet number.
MOST_PECLET = 1e3
QUICKENING = 5.0


class Layer(NamedTuple):
    """dE/dt = gain dW/dt - decay E. Both have the columns of an excess."""

    gain: Array
    decay: Array


def surface_of(model: PointModel, fractions: Array, excess: Array) -> Array:
    """The mass fractions there. A solute crystallises at its largest one, and its crust is no barrier."""
    if fractions.shape[-1] == 1:
        return fractions
    surface = np.maximum(fractions + excess[..., :-1], 0)
    surface /= surface.sum(axis=-1, keepdims=True)
    if model.largest is None:
        return np.asarray(surface)
    excess = surface - fractions
    room = np.where(model.largest < 1, model.largest - fractions, np.inf) / np.maximum(excess, TINY)
    return np.asarray(fractions + np.clip(room.min(axis=-1, keepdims=True), 0, 1) * excess)


def surface_temperature(temperature: Array, excess: Array) -> Array:
    return temperature + excess[..., -1] if excess.size else temperature


def circulation_factor(peclet: Array) -> Array:
    """By which a Hill's vortex raises the liquid's diffusivities (Abramzon and Sirignano 1989)."""
    return np.asarray(1.86 + 0.86 * np.tanh(2.245 * np.log10(np.maximum(peclet, TINY) / 30)))


def layer_of(
    model: PointModel,
    masses: Array,
    temperature: Array,
    surface: Array,
    film: Film,
    speed: ArrayLike,
    youth: ArrayLike = 0.0,
) -> Layer:
    """For the mean `temperature`, the mass fractions on the `surface`, and the `speed` of the slip.

    A circulation of some `youth` mixes only as far as it has carried the surface round the droplet.
    """
    blend, mass, rate = model.blend, masses.sum(axis=-1, keepdims=True), film.rates.evaporation[..., None]
    fractions, girth = masses / mass, 2 * np.pi * model.diameter(masses, temperature)
    transport = np.empty((*mass.shape[:-1], masses.shape[-1] + 1))
    density = blend.density(temperature, fractions)
    transport[:] = (density * blend.diffusivity(temperature))[..., None]
    if model.heated:
        transport[..., -1] = blend.conductivity(temperature, fractions) / blend.heat_capacity(
            temperature, fractions
        )
    # Two thirds of the drag shear the surface, which then moves at that force over 4 pi d mu.
    viscosity = np.maximum(blend.viscosity(temperature, fractions), TINY)
    stirring = density * film.friction * np.asarray(speed) / (6 * np.pi * viscosity)
    turns = stirring / (density * (girth / (2 * np.pi)) ** 2 * np.maximum(youth, TINY))
    gained = circulation_factor(stirring[..., None] / np.maximum(transport, TINY)) - 1
    transport *= 1 - gained * np.expm1(-turns)[..., None]
    diffusing = np.maximum(girth[..., None] * transport, np.maximum(rate / MOST_PECLET, TINY))
    peclet = np.maximum(rate, 0) / diffusing
    # From the parabola to the steady layer, this fits the self-similar profile exp(Pe r^2/(2 R^2)).
    power = peclet + 2 / (1 + peclet / 5)
    # The layer holds no more of a component than the droplet does.
    most = ((fractions + TRACE) / (surface + TRACE)).min(axis=-1, keepdims=True)
    power[..., :-1] = np.maximum(power[..., :-1], 3 / most - 3)
    decay = (power * diffusing - rate) * (1 + power / 3)
    decay += QUICKENING / power * (decay + np.maximum(rate, 0))
    return Layer((power + QUICKENING) / 3, decay / mass)
