"""The units that the header of a user's table may name."""

import unicodedata
from typing import NamedTuple

from pyhst.case.units import ZERO_CELSIUS


class Unit(NamedTuple):
    """A value is `factor * value + offset` in SI."""

    factor: float
    offset: float = 0.0


def prefixed(symbol: str, prefixes: str, power: int = 1, factor: float = 1.0) -> dict[str, Unit]:
    scales = {"M": 1e6, "k": 1e3, "h": 1e2, "c": 1e-2, "m": 1e-3, "µ": 1e-6, "n": 1e-9}
    return {symbol: Unit(factor)} | {each + symbol: Unit(factor * scales[each] ** power) for each in prefixes}


# By the SI unit of the quantity; "-" is that of a pure number.
UNITS = {
    "-": {"-": Unit(1.0), "%": Unit(0.01)},
    "s": prefixed("s", "mµn") | {"min": Unit(60.0), "h": Unit(3600.0)},
    "K": {"K": Unit(1.0), "°C": Unit(1.0, ZERO_CELSIUS), "°F": Unit(5 / 9, ZERO_CELSIUS - 32 * 5 / 9)},
    "m": prefixed("m", "cmµn"),
    "m/s": prefixed("m/s", "cmµ"),
    "m²": prefixed("m²", "cmµ", 2),
    "m³": prefixed("m³", "cmµ", 3) | prefixed("l", "mµn", factor=1e-3),
    "kg": prefixed("g", "kmµn", factor=1e-3),
    "kg/s": prefixed("g/s", "kmµn", factor=1e-3),
    "Pa": prefixed("Pa", "hkM") | prefixed("bar", "m", factor=1e5) | {"atm": Unit(101325.0)},
    "m²/s²": prefixed("m²/s²", "cm", 2) | {"J/kg": Unit(1.0)},
    "m²/s³": prefixed("m²/s³", "cm", 2) | {"W/kg": Unit(1.0)},
    "kg m/s": {"kg m/s": Unit(1.0), "N s": Unit(1.0)},
}
SPELLINGS = {
    "-": ("1", "\N{EN DASH}", "\N{EM DASH}", "dimensionless", "kg/kg"),
    "%": ("percent",),
    "s": ("sec", "secs", "second", "seconds"),
    "ms": ("msec", "milliseconds"),
    "µs": ("usec", "microseconds"),
    "min": ("minutes",),
    "m": ("metre", "metres", "meter", "meters"),
    "µm": ("micron", "microns"),
    "m/s": ("m s-1", "m s\N{MINUS SIGN}1"),
    "K": ("kelvin", "°K", "degK"),
    "°C": ("C", "degC", "oC", "celsius"),
    "°F": ("F", "degF", "oF", "fahrenheit"),
}


def folded(text: str) -> str:
    """The same for mm², mm^2 and MM2, and for µs and us."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u")
    return "".join(letter for letter in text if letter not in " ^*·_")


def find_unit(text: str, si_unit: str) -> Unit | None:
    """None if the text is no unit of that quantity."""
    for symbol, unit in UNITS[si_unit].items():
        if folded(text) in map(folded, (symbol, *SPELLINGS.get(symbol, ()))):
            return unit
    return None


def is_unit(text: str) -> bool:
    return any(find_unit(text, si_unit) for si_unit in UNITS)
