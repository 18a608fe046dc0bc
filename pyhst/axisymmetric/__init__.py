"""The steady solution for one spherical droplet in a uniform stream: the reference of the validations."""

from pyhst.axisymmetric.groups import StreamGroups
from pyhst.axisymmetric.solution import StreamSolution, SurfaceValues
from pyhst.axisymmetric.stream import solve_stream, solve_stream_groups

__all__ = ["StreamGroups", "StreamSolution", "SurfaceValues", "solve_stream", "solve_stream_groups"]
