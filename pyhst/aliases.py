"""Keeps modules importable under the names that an earlier release gave them."""

import sys
from importlib import import_module


def also_in(package: str, home: str, *modules: str) -> None:
    """Let `package.NAME` stand for the module `home.NAME`."""
    for name in modules:
        module = sys.modules[f"{package}.{name}"] = import_module(f"{home}.{name}")
        setattr(sys.modules[package], name, module)
