"""From the fields of an older checkpoint to today's."""

from collections.abc import Mapping
from typing import Any

from pyhst.solver.droplets import Droplets


def migrate_format_1(droplets: Droplets, scalars: Mapping[str, Any]) -> None:
    pass
