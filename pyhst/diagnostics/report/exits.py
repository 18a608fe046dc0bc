"""The liquid that left a run's box, and the squared diameter that is free of that loss."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyhst.case import Case
from pyhst.diagnostics.alarms import LEAST_ESCAPE
from pyhst.diagnostics.correlations import Array

Columns = Callable[[str], Array]

# Between two rows, a rate is taken to stay within this part of the range of its values in them.
RATE_TOLERANCE = 0.25
# The first rate goes as t^(-1/2), so its mean is twice its value in the second row. The first row has none.
FIRST_RATE = 2.5


def rate_bounds(rates: Array) -> tuple[Array, Array]:
    """The least and the greatest mean that a rate may have between each row and the next."""
    pairs = np.array([rates[:-1], rates[1:]])
    margin = RATE_TOLERANCE * np.abs(pairs).max(axis=0)
    return pairs.min(axis=0) - margin, pairs.max(axis=0) + margin


class Exits:
    """`masses` is what left between each row of the series and the row before, `share` their sum over the
    released mass. Rows that were stored without `escaped_mass` get an estimate.
    """

    def __init__(self, case: Case, series: Columns, droplets: Columns) -> None:
        self.case, self.series, self.droplets = case, series, droplets
        self.released = np.isfinite(series("d2"))
        self.masses, self.share, self.is_estimated = np.zeros(len(self.released)), 0.0, False
        if case.domain.closed or self.released.sum() < 2:
            return
        mass = series("liquid_mass")[self.released]
        counted = np.diff(series("escaped_mass")[self.released])
        masses = np.where(np.isnan(counted), self._unexplained_losses(mass), counted)
        if masses.sum() > LEAST_ESCAPE * mass[0] > 0:
            self.masses[self.released] = np.append(0.0, masses)
            self.share = float(masses.sum() / mass[0])
            self.is_estimated = bool(masses[np.isnan(counted)].any())

    @cached_property
    def leaving(self) -> NDArray[np.bool_]:
        """Whether each row of droplets.csv is of a droplet that an outflow side cuts."""
        radius, domain = self.droplets("diameter") / 2, self.case.domain
        cut = np.zeros(len(radius), dtype=bool)
        for name, sides, size in zip("xyz", domain.sides, domain.size, strict=True):
            for side, place in zip(sides, (0.0, size), strict=True):
                if side == "outflow" and self.share:
                    cut |= np.abs(self.droplets(name) - place) < radius
        return cut

    @cached_property
    def last_whole_time(self) -> float:
        """After it every droplet is leaving or gone; infinite if one stays, or if too few rows tell."""
        time = self.droplets("time")
        whole = time[~self.leaving]
        if not (self.share and whole.size) or whole[-1] == time[0]:
            return np.inf
        return float(whole[-1]) if whole[-1] < time[-1] else np.inf

    @cached_property
    def mean_d2(self) -> Array:
        """(d/d_0)^2 of the volume-mean diameter of the droplets that have not left."""
        return np.asarray(self.series("d2") / self._staying ** (2 / len(self.case.domain.axes)))

    @cached_property
    def own_d2(self) -> Array:
        """The sum of the changes of `mean_d2` that are not due to leaving. Its slope is -K/d_0^2."""
        d2, rows = self.series("d2").copy(), self.released
        if not self.share:
            return d2
        power, size = 2 / len(self.case.domain.axes), self.series("liquid_volume")[rows]
        mass = self.series("liquid_mass")[rows]
        volume = d2[rows] ** (1 / power)
        gone = self.masses[rows][1:] * size[:-1] / np.maximum(mass[:-1], 1e-300) * volume[0] / size[0]
        # Half of what left is still there at the start of an interval, and the other half at its end.
        before, after = np.maximum([volume[:-1] - gone / 2, volume[1:] + gone / 2], 0)
        changes = (after**power - before**power) / self._staying[rows][:-1] ** power
        d2[rows] = d2[rows][0] + np.append(0.0, np.cumsum(changes))
        return d2

    @cached_property
    def _staying(self) -> Array:
        """For each row of the series, the part by number of the released droplets that have not left."""
        time, staying = self.series("time"), np.ones(len(self.masses))
        times, identities = self.droplets("time"), self.droplets("identity")
        if not (self.share and times.size):
            return staying
        first = identities[times == times[0]]
        fewer = (
            np.diff(self.series("droplet_count") + np.nan_to_num(self.series("point_count")), prepend=0) < 0
        )
        escaped = np.cumsum(self.masses) / self.series("liquid_mass")[self.released][0]
        for identity in first:
            last = np.flatnonzero(identities == identity)[-1]
            after = np.flatnonzero(fewer & (time > times[last]))
            if not after.size:
                continue
            # Its rows also end if it merges or vanishes, but then no such volume leaves.
            volume = self.droplets("volume")[last] / self.series("liquid_volume")[self.released][0]
            left = escaped[after[0]] - np.interp(times[last], time, escaped)
            if self.leaving[last] or left > volume / 2:
                staying[after[0] :] -= 1 / len(first)
        return np.maximum(staying, 1 / len(first))

    def _unexplained_losses(self, mass: Array) -> Array:
        """Each interval's loss of mass less its evaporation, where no likely rate explains the loss."""
        spans = np.diff(self.series("time")[self.released])
        rates = self.series("evaporation_rate")[self.released]
        rates[0] = rates[0] or FIRST_RATE * rates[1]
        lost = -np.diff(mass)
        unexplained = lost > rate_bounds(rates)[1] * spans + 1e-9 * mass[0]
        return np.where(unexplained, lost - spans * (rates[:-1] + rates[1:]) / 2, 0.0)
