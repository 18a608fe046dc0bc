"""A case on its way to being resolved: the values accepted so far, and every mistake found."""

from dataclasses import dataclass, field
from typing import Any

from pyhst.thermo import GAS_CONSTANT


def within(key: str, table: str) -> bool:
    return f"{key}.".startswith(f"{table}.")


@dataclass
class Draft:
    """Values by dotted key. A step skips what it cannot judge, so that one mistake hides no other."""

    data: dict[str, Any] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    excused: set[str] = field(default_factory=set)  # keys whose absence a reported mistake explains
    placeholders: set[str] = field(default_factory=set)

    def get(self, key: str, default: Any = None) -> Any:
        value: Any = self.data
        for name in key.split("."):
            value = value.get(name) if isinstance(value, dict) else None
        return default if value is None else value

    def has(self, *keys: str) -> bool:
        return all(self.get(key) is not None for key in keys)

    def is_excused(self, *keys: str) -> bool:
        return any(within(key, other) for key in keys for other in self.excused)

    def is_open(self, key: str) -> bool:
        """The user gave nothing for this key, right or wrong."""
        return not self.has(key) and not self.is_excused(key)

    def set(self, key: str, value: Any) -> None:
        *path, last = key.split(".")
        table = self.data
        for name in path:
            table = table.setdefault(name, {})
        table[last] = value

    def fill(self, key: str, value: Any) -> None:
        if self.is_open(key):
            self.set(key, value)

    def pop(self, key: str) -> Any:
        table, _, last = key.rpartition(".")
        return (self.get(table, {}) if table else self.data).pop(last, None)

    def refuse(self, key: str, cause: str) -> None:
        """Report a mistake, and keep later steps from building on that value."""
        self.report(key, cause)
        self.excused.add(key)
        if not any(name.isdigit() for name in key.split(".")):
            self.pop(key)

    def report(self, key: str, cause: str) -> None:
        if (message := f"{key}: {cause}") not in self.problems:
            self.problems.append(message)

    def warn(self, key: str, cause: str) -> None:
        self.warnings.append(f"{key}: {cause}")

    def gas_density(self) -> float | None:
        """The given density of the initial gas, or that of the gas law in SI units."""
        if not self.is_open("gas.density") or not self.has(
            "gas.pressure", "gas.temperature", "gas.molar_mass"
        ):
            return self.get("gas.density")  # type: ignore[no-any-return]
        gas = self.get("gas")
        vapour = gas.get("vapour_fraction", 0.0)
        moles = (1 - vapour) / gas["molar_mass"] + vapour / self.get("liquid.molar_mass", gas["molar_mass"])
        return float(gas["pressure"] / (moles * GAS_CONSTANT * gas["temperature"]))
