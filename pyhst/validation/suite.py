"""The list of validations."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from importlib.util import find_spec

from pyhst.errors import InputError
from pyhst.validation import (
    bubble,
    capillarity,
    conservation,
    coupling,
    drag,
    evaporation,
    impacts,
    invariance,
    lifetime,
    motion,
    oscillation,
    shear,
    single_phase,
    transport,
    whole_life,
)
from pyhst.validation.blends import blends, liquid_layer
from pyhst.validation.break_up import break_up
from pyhst.validation.experiment import ranz_marshall
from pyhst.validation.forced_turbulence import forced_turbulence
from pyhst.validation.heptane import heptane
from pyhst.validation.hot_stream import hot_stream
from pyhst.validation.local_flux import local_flux
from pyhst.validation.marangoni import marangoni
from pyhst.validation.measured_blends import measured_blends
from pyhst.validation.mixture import mixture
from pyhst.validation.outcome import Outcome
from pyhst.validation.point_droplets import points
from pyhst.validation.prescribed_flux import prescribed_flux
from pyhst.validation.stream import stream
from pyhst.validation.variable_properties import variable_properties

# Each takes whether to run its full form. Its docstring's first line is its summary.
VALIDATIONS: dict[str, Callable[[bool], Outcome]] = {
    validation.__name__.replace("_", "-"): validation
    for validation in (
        single_phase.taylor_green,
        single_phase.poiseuille,
        shear.kelvin,
        shear.adams_bashforth,
        forced_turbulence,
        transport.zalesak,
        transport.deformation,
        capillarity.laplace,
        oscillation.lamb,
        capillarity.taylor_deformation,
        marangoni,
        motion.spurious_currents,
        motion.momentum,
        impacts.impacts,
        break_up,
        drag.drag,
        drag.raindrop,
        bubble.rising_bubble,
        prescribed_flux,
        evaporation.pentane,
        evaporation.regimes,
        lifetime.long_steps,
        lifetime.hexadecane,
        variable_properties,
        mixture,
        blends,
        liquid_layer,
        measured_blends,
        points,
        invariance.cut_cells,
        invariance.invariance,
        invariance.drift,
        local_flux,
        conservation.heat,
        conservation.neighbour,
        conservation.carried,
        conservation.spray,
        coupling.time_step,
        coupling.recoil,
        stream,
        hot_stream,
        ranz_marshall,
        whole_life.speed_up,
        whole_life.wong_lin,
        heptane,
    )
}
# CoolProp is an optional dependency.
NEED_COOLPROP = "ranz-marshall", "speed-up", "wong-lin", "measured-blends"


def summary(name: str) -> str:
    return (VALIDATIONS[name].__doc__ or "").partition("\n")[0]


def select(names: Iterable[str]) -> list[str]:
    """The validations that `names` mean, each once; all that can run here if there are none."""
    chosen = list(dict.fromkeys(name.lower().replace("_", "-") for name in names))
    problems = [
        f"{name}: no such validation; try {', '.join(get_close_matches(name, VALIDATIONS) or VALIDATIONS)}"
        for name in chosen
        if name not in VALIDATIONS
    ]
    if problems:
        raise InputError(problems)
    return chosen or [name for name in VALIDATIONS if name not in NEED_COOLPROP or find_spec("CoolProp")]


def run_validations(names: Iterable[str] = (), full: bool = False) -> dict[str, Outcome]:
    """Run the named validations, or all, in their quick or full form."""
    return {name: VALIDATIONS[name](full) for name in select([names] if isinstance(names, str) else names)}
