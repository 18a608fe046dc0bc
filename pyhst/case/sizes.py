"""Diameters from a size distribution."""

import math

import numpy as np
from numpy.typing import NDArray

from pyhst.case.tables import Lognormal, RosinRammler

Array = NDArray[np.float64]

# The distribution is tabulated in ln d, as far as its density is above exp(-TAIL) of the peak.
POINTS, TAIL = 20_001, 30.0


class Sizes:
    """The distribution by number, between its bounds. A droplet's volume goes as d^`dimensions`.

    Raises ValueError with the cause if it holds no droplets, or endlessly many.
    """

    def __init__(self, law: Lognormal | RosinRammler, dimensions: int) -> None:
        self.dimensions, spread = dimensions, law.spread
        power = dimensions * (law.basis == "volume")
        if isinstance(law, Lognormal):
            scale, reach = law.median, math.sqrt(2 * TAIL) * spread
            lowest, highest = -power * spread**2 - reach, (dimensions - power) * spread**2 + reach
        else:
            scale, highest = law.size, math.log(2 * TAIL) / spread
            lowest = -TAIL / (spread - power) if spread > power else -math.inf
        if law.smallest:
            lowest = max(lowest, math.log(law.smallest / scale))
        if law.largest:
            highest = min(highest, math.log(law.largest / scale))
        if lowest >= highest:
            raise ValueError("has no droplets between smallest and largest")
        if lowest == -math.inf:
            raise ValueError(
                f"by volume, a spread of {power} or less has endlessly many small droplets; give smallest"
            )
        if max(-lowest, highest) > 150:
            raise ValueError(f"a spread of {spread:g} is too wide; check it, or give smallest and largest")
        x = np.linspace(lowest, highest, POINTS)
        exponent = -((x / spread) ** 2) / 2 if isinstance(law, Lognormal) else spread * x - np.exp(spread * x)
        exponent -= power * x
        density = np.exp(exponent - exponent.max())
        counted = np.concatenate([[0.0], np.cumsum(density[1:] + density[:-1])])
        self._diameters, self._shares = scale * np.exp(x), counted / counted[-1]
        # The mean of d^dimensions.
        self.mean_power = float(np.average(self._diameters**dimensions, weights=density))

    def sample(self, count: int, generator: np.random.Generator) -> Array:
        """One from each of `count` equally likely ranges, so that a few follow the law too. Largest first."""
        shares = (np.arange(count) + generator.random(count)) / count
        return np.interp(shares[::-1], self._shares, self._diameters)
