"""The rows of events.csv."""

import math
from typing import Any, NamedTuple

import numpy as np

from pyhst.grid import Array

# Events of one step are listed in this order.
KINDS = "break-up", "merger", "hand-over", "joining", "exit", "vanishing"


class Event(NamedTuple):
    """`identity` is the droplet that begins, ends or becomes a point.

    Its `partner` is the one that it broke off from or that took it up.
    """

    step: int
    time: float
    kind: str
    identity: int
    diameter: float
    x: float
    y: float
    z: float
    is_point: int = 0
    partner: int = 0
    partner_diameter_before: float = math.nan
    partner_diameter_after: float = math.nan


def in_order(events: list[Event]) -> list[Event]:
    return sorted(events, key=lambda event: (event.step, KINDS.index(event.kind), event.identity))


def pack(events: list[Event]) -> Array:
    """As numbers, for a checkpoint."""
    rows = [(*event[:2], KINDS.index(event.kind), *event[3:]) for event in events]
    return np.array(rows, dtype=float).reshape(-1, len(Event._fields))


def unpack(table: Array) -> list[Event]:
    readers: dict[str, Any] = Event.__annotations__ | {"kind": lambda number: KINDS[int(number)]}
    return [
        Event(*(read(value) for read, value in zip(readers.values(), row, strict=True)))
        for row in table.tolist()
    ]
