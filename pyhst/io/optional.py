"""Libraries that only some ways of reading a run need."""

from importlib.util import find_spec


def require_xarray() -> None:
    if find_spec("xarray") is None:
        raise ModuleNotFoundError("to_xarray() needs xarray: pip install xarray", name="xarray")
