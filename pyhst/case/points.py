"""Which cases may have point droplets."""

from pyhst.case.draft import Draft
from pyhst.case.droplets import TOLERANCE
from pyhst.case.tables import Points


def is_point(diameter: float, is_held: bool, below: float, spacing: float) -> bool:
    """Whether a droplet of the case starts as a point."""
    return diameter < below * spacing * (1 - TOLERANCE) and not is_held


def check_points(draft: Draft) -> None:
    if not draft.has("points") or (domain := draft.domain()) is None:
        return
    below, density = draft.get("points.below", Points().below), draft.gas_density()
    reasons = {
        "need a [liquid] table": draft.is_open("liquid"),
        "are spheres, so a planar run cannot have them": domain.planar,
        "evaporate by their film model, so they cannot take the mass_flux of physics.evaporation": draft.has(
            "physics.evaporation.mass_flux"
        ),
        "move with the gas, so they cannot follow time.liquid_speedup": draft.get("time.liquid_speedup", 1)
        != 1,
        "have no added mass, so the liquid must be denser than the gas": density is not None
        and draft.get("liquid.density", 2 * density) <= density,
    }
    if reason := next((reason for reason, applies in reasons.items() if applies), None):
        draft.report("points", f"point droplets {reason}")
    elif 2 * below > min(domain.cells):
        most = f"{min(domain.cells) / 2:g}, half of the fewest cells along an axis"
        draft.report("points.below", f"must be at most {most}, not {below:g}; it counts cells, not a length")
    elif below < 1:
        draft.report("points.below", f"must be at least 1, not {below:g}; it counts cells, not a length")
