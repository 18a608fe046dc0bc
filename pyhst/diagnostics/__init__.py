"""What a run measures: turbulence, droplets and their interface. docs/diagnostics.md defines every value."""

from pyhst.aliases import also_in
from pyhst.diagnostics.collection import Diagnostics

__all__ = ["Diagnostics"]

also_in(__name__, "pyhst.grid", "box", "tagging")
