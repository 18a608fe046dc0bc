"""Axes that several runs can share: seconds and kelvin in SI, else a scale that every run defines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.record import Record

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}


@dataclass(frozen=True)
class Scale:
    """An axis that shows (value - origin) / unit."""

    label: str
    unit: Callable[[Record], float] = lambda record: 1.0
    origin: Callable[[Record], float] = lambda record: 0.0

    def __call__(self, record: Record, values: Array) -> Array:
        return (values - self.origin(record)) / self.unit(record)


def in_si(records: Sequence[Record]) -> bool:
    return all(record.si_units for record in records)


def time_unit(time: float) -> tuple[str, float]:
    """The largest unit of which the time is at least one."""
    return next((unit for unit in TIME_UNITS.items() if abs(time) >= unit[1]), ("s", 1.0))


def seconds(records: Sequence[Record], origin: Callable[[Record], float]) -> Scale:
    spans = [record.time[-1] - origin(record) for record in records if record.time.size]
    symbol, size = time_unit(max(spans, default=0.0))
    return Scale(f"$t$ [{symbol}]", lambda record: size, origin)


def times_in_words(record: Record, *times: float, digits: int = 4) -> str:
    """As in "0.5 to 1 ms"."""
    symbol, size = time_unit(times[-1]) if record.si_units else ("", 1.0)
    numbers = (f"{time / size:.{digits}g}" for time in times)
    return f"{' to '.join(numbers)} {symbol}".strip()


def constant_unit(record: Record) -> tuple[str, float]:
    """What follows the name of an evaporation constant, and the factor on its value."""
    return (" [mm²/s]", 1e6) if record.si_units else ("", 1.0)


def with_unit(records: Sequence[Record], symbol: str, si_unit: str) -> str:
    return f"{symbol} [{si_unit if in_si(records) else 'case units'}]"


def size(records: Sequence[Record]) -> Scale:
    """For diameters. The label is only the unit."""
    if not in_si(records):
        return Scale("[case units]")
    if max(record.case.domain.spacing for record in records) < 5e-5:
        return Scale("[µm]", lambda record: 1e-6)
    return Scale("[mm]", lambda record: 1e-3)


def sheared(records: Sequence[Record]) -> bool:
    return all(record.case.flow.shear for record in records)


def flow_time(records: Sequence[Record]) -> Scale:
    if in_si(records):
        return seconds(records, lambda record: 0.0)
    if sheared(records):
        return Scale("$S t$", lambda record: 1 / abs(record.case.flow.shear))
    return Scale(with_unit(records, "$t$", "s"))


def diffusion_time(record: Record) -> float:
    """d_0^2 / D_0, with the case's own diffusivity, which is the same for the three gas models."""
    return float(record.diameter**2 / record.case.gas.diffusivity)


def droplet_time(records: Sequence[Record]) -> Scale:
    """The time since the release."""
    if in_si(records):
        return seconds(records, lambda record: record.release_time)
    if all(record.has_vapour and record.diffusivity > 0 for record in records):
        return Scale("$t D_0 / d_0^2$", diffusion_time, lambda record: record.release_time)
    scale = flow_time(records)
    return Scale(scale.label, scale.unit, lambda record: record.release_time)


def shear_units(records: Sequence[Record], symbol: str, shear_power: int, si_unit: str) -> Scale:
    """For energies (S^2 l^2) and their rates (S^3 l^2), with l the width of the box."""
    if not sheared(records):
        return Scale(with_unit(records, f"${symbol}$", si_unit))
    return Scale(
        f"${symbol} \\,/\\, (S^{shear_power} l^2)$",
        lambda record: abs(record.case.flow.shear) ** shear_power * record.length**2,
    )


def halved(scale: Scale) -> Scale:
    """For a value of which the axis shows the double."""
    return Scale(scale.label, lambda record: scale.unit(record) / 2)


def liquid_temperature(record: Record) -> float:
    assert record.case.liquid is not None
    return record.case.liquid.temperature


def temperature(records: Sequence[Record], symbol: str) -> Scale:
    def difference(record: Record) -> float:
        return record.case.gas.temperature - liquid_temperature(record)

    if not in_si(records) and all(difference(record) for record in records):
        return Scale(f"$({symbol} - T_{{l,0}}) / (T_{{g,0}} - T_{{l,0}})$", difference, liquid_temperature)
    return Scale(with_unit(records, f"${symbol}$", "K"))
