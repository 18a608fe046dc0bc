"""The validations' case files and reference tables."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np

from pyhst.case import Case, bundled_cases, load_case
from pyhst.thermo.gas import Array

Series = dict[str, Array]


def bundled(name: str, overrides: Mapping[str, Any] | None = None) -> Case:
    return load_case(bundled_cases()[name], overrides)


def reference_table(name: str) -> Series:
    with (resources.files("pyhst.validation") / "tables" / f"{name}.csv").open() as file:
        table = np.genfromtxt(file, delimiter=",", names=True)
    return {column: table[column] for column in table.dtype.names or ()}
