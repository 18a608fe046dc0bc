"""What a run measures: turbulence, droplets and their interface. docs/diagnostics.md defines every value."""

from pyhst.diagnostics.collection import Diagnostics

__all__ = ["Diagnostics"]
