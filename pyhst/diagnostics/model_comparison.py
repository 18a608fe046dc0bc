"""The resolved droplets' evaporation rates over the point model's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def against_model(droplets: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """For each resolved row of droplets.csv. The spacing is the nearest distance over the diameter."""
    resolved = droplets["is_point"] == 0
    rate, model = (droplets[name][resolved] for name in ("evaporation_rate", "model_evaporation_rate"))
    return {
        "droplet_identity": droplets["identity"][resolved],
        "droplet_rate_over_model": np.divide(rate, model, out=np.full(len(rate), np.nan), where=model != 0),
        "droplet_reynolds": droplets["reynolds"][resolved],
        "droplet_spacing": droplets["nearest_distance"][resolved] / droplets["diameter"][resolved],
    }
