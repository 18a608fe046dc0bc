"""A case on its way to being resolved: the values accepted so far, and every mistake found."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyhst.case.tables import Boundaries, Domain
from pyhst.errors import MOST_PROBLEMS, InputError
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
    derived: set[str] = field(default_factory=set)  # keys that follow from the liquid's components
    droplet_table: tuple[Path, list[int]] | None = None  # the file that listed the droplets, and their lines

    def get(self, key: str, default: Any = None) -> Any:
        value: Any = self.data
        for name in key.split("."):
            if isinstance(value, list) and name.isdecimal() and int(name) < len(value):
                value = value[int(name)]
            else:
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
        table: Any = self.data
        for name in path:
            table = table[int(name)] if isinstance(table, list) else table.setdefault(name, {})
        table[last] = value

    def fill(self, key: str, value: Any) -> None:
        if self.is_open(key):
            self.set(key, value)

    def pop(self, key: str) -> Any:
        table, _, last = key.rpartition(".")
        holder = self.get(table) if table else self.data
        return holder.pop(last, None) if isinstance(holder, dict) else None

    def refuse(self, key: str, cause: str) -> None:
        """Report a mistake, and keep later steps from building on that value."""
        self.report(key, cause)
        self.excused.add(key)
        self.pop(key)

    def report(self, key: str, cause: str) -> None:
        if (message := f"{key}: {cause}") not in self.problems:
            self.problems.append(message)
        if len(self.problems) > MOST_PROBLEMS:  # no more would be shown
            raise InputError(self.problems)

    def warn(self, key: str, cause: str) -> None:
        name = key.partition(".")[0]
        if sum(warning.startswith(f"{name}.") for warning in self.warnings) >= MOST_PROBLEMS:
            key, cause = name, f"there are more warnings than these {MOST_PROBLEMS}"
        if (message := f"{key}: {cause}") not in self.warnings:
            self.warnings.append(message)

    def report_lack(self, key: str, needed: Iterable[str]) -> None:
        """Say what `key` needs, unless an earlier mistake may be the reason that it is not there."""
        lacking = [other for other in needed if not self.get(other)]
        if not self.problems:
            self.report(key, f"needs {', '.join(lacking or ['a complete liquid.saturation'])}")

    def domain(self) -> Domain | None:
        """The box, if all of it is known."""
        if not self.has("domain.cells", "domain.size") or any(within(key, "domain") for key in self.excused):
            return None
        sides = Boundaries.model_construct(**self.get("domain.boundaries", {}))
        return Domain.model_construct(
            cells=self.get("domain.cells"), size=self.get("domain.size"), boundaries=sides
        )

    def droplet_name(self, index: int, key: str = "") -> str:
        """For messages: that of a droplet, or of one of its keys, where the user wrote it."""
        if self.droplet_table is None:
            return f"droplet.{index}.{key}".rstrip(".")
        path, lines = self.droplet_table
        return f"{path.name}, line {lines[index]}" + f", {key}" * bool(key)

    def liquid_temperature_keys(self) -> list[str]:
        """The liquid's temperature, and that of each droplet that has its own."""
        own = [index for index, droplet in enumerate(self.get("droplet", [])) if "temperature" in droplet]
        return ["liquid.temperature", *(f"droplet.{index}.temperature" for index in own)]

    def is_in_si_units(self) -> bool:
        """Named fluids and the gas law with the universal gas constant are what tie a case to SI."""
        named = not (self.is_open("gas.fluid") and self.is_open("liquid.fluid"))
        named |= any("fluid" in component for component in self.get("liquid.component", []))
        return named or (self.is_open("gas.density") and not self.is_open("gas.molar_mass"))

    def mixture_ratio(self) -> float:
        """The molar mass of the initial gas with its vapour, over that of the inert gas."""
        if not self.has("gas.molar_mass", "liquid.molar_mass"):
            return 1.0
        vapour = self.get("gas.vapour_fraction", 0.0)
        return float(1 / (1 - vapour + vapour * self.get("gas.molar_mass") / self.get("liquid.molar_mass")))

    def gas_density(self) -> float | None:
        """The given density of the initial gas, or that of the gas law in SI units."""
        state = ("gas.pressure", "gas.molar_mass", "gas.temperature")
        if self.has("gas.density"):
            return float(self.get("gas.density"))
        if self.is_excused("gas.density") or not self.has(*state):
            return None
        pressure, molar_mass, temperature = map(self.get, state)
        return float(pressure * molar_mass * self.mixture_ratio() / (GAS_CONSTANT * temperature))
