"""The style and the panels that the figures of both campaigns share."""

from collections.abc import Mapping
from contextlib import AbstractContextManager

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report import drawing

from .findings import EXPONENTS

TEMPERATURE = "$T_{g,0}/T_c$"
WEBER_LABELS = "$K/K_0$", "$A/A_{eq}$", r"$r(\dot m, \kappa)$"  # of the panels against We_S


def styled() -> AbstractContextManager[None]:
    return matplotlib.style.context(
        ["default", drawing.STYLE, {"axes.prop_cycle": cycler(color=drawing.COLOURS)}]
    )


def draw_samples(axes: Axes, samples: Mapping[float, Array], label: str) -> None:
    """The values that exist, with bars over their scatter."""
    samples = {place: sample for place, sample in samples.items() if np.isfinite(sample[0])}
    if samples:
        values, least, greatest = np.array(
            [(each[0], np.nanmin(each), np.nanmax(each)) for each in samples.values()]
        ).T
        axes.errorbar(
            list(samples), values, [values - least, greatest - values], marker="o", capsize=2, label=label
        )


def draw_slope(axes: Axes, reynolds: int, level: float, label: str) -> None:
    """The paper's power law in the temperature, through `level` at T_g0 = T_c."""
    places = np.linspace(0.75, 1.5, 30)
    axes.plot(places, level * places ** EXPONENTS[reynolds], "k:", label=label)
