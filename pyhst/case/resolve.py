"""From what a user wrote to a draft in which every value is explicit and checked."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pyhst.case.box import check_box, check_shear, scale_grid
from pyhst.case.checks import check_radiation, check_settings
from pyhst.case.components import list_components
from pyhst.case.draft import Draft
from pyhst.case.droplets import check_droplets
from pyhst.case.equilibrium import check_laws, check_liquid_state, resolve_humidity, resolve_wet_bulb
from pyhst.case.files import running_version
from pyhst.case.fluid_ranges import warn_beyond_ranges
from pyhst.case.fluids import Fluids, excuse_unfilled, fill_from_fluids, open_fluids
from pyhst.case.forcing import resolve_forcing
from pyhst.case.groups import choose_units, finish_groups, solve_groups
from pyhst.case.heating import warn_of_heating
from pyhst.case.inflow import awaits_inflow, resolve_inflow
from pyhst.case.keys import TAGS, describe, read_table
from pyhst.case.life import resolve_end
from pyhst.case.liquid_laws import check_liquid_laws, check_references, settle_liquid_laws
from pyhst.case.mixture_laws import check_mixture_laws, check_mixture_viscosity
from pyhst.case.placeholders import fill_placeholders
from pyhst.case.points import check_points
from pyhst.case.population import place_droplets
from pyhst.case.resolve_blend import resolve_blend
from pyhst.case.speedup import resolve_speedup
from pyhst.case.tables import Tables
from pyhst.case.units import check_units

PATHS = ("flow.initial.path", "output.directory", "droplets.distribution.path")


def resolve(draft: Draft, data: dict[str, Any], base: Path) -> None:
    draft.data = read_table(draft, "", Tables, data)
    for table in ("domain", "gas", "time"):
        draft.fill(table, {})
    for key in PATHS:
        if draft.has(key):
            draft.set(key, (base / os.path.expanduser(draft.get(key))).absolute())  # noqa: PTH111 (never raises)
    if (version := draft.pop("version")) not in (None, running_version()):
        draft.warn("version", f"pyhst {version} wrote this case, and this is {running_version()}")
    check_box(draft)
    awaits_speed = awaits_inflow(draft)
    if not awaits_speed:
        resolve_inflow(draft)
    place_droplets(draft)
    check_radiation(draft)
    if blend_key := list_components(draft):
        resolve_blend(draft, blend_key, resolve_properties)
    fluids = resolve_properties(draft)
    if awaits_speed:
        resolve_inflow(draft)
    check_shear(draft)
    scale_grid(draft)
    resolve_forcing(draft)
    check_droplets(draft)
    if not blend_key:
        check_liquid_state(draft)
    resolve_end(draft)
    check_settings(draft)
    check_points(draft)
    resolve_speedup(draft)
    if not blend_key:
        warn_of_heating(draft, fluids.liquid)
    warn_beyond_ranges(draft, fluids)


def resolve_properties(draft: Draft) -> Fluids:
    """Given values come first, then groups, then named fluids, and last what the physics never uses.

    Returns the named fluids that were needed.
    """
    check_laws(draft)
    check_liquid_laws(draft)
    check_mixture_viscosity(draft)
    fluids = open_fluids(draft)
    check_units(draft)
    solve_groups(draft)
    choose_units(draft)
    resolve_humidity(draft)
    solve_groups(draft)
    fill_from_fluids(draft, fluids)
    excuse_unfilled(draft)
    finish_groups(draft)
    check_references(draft)
    check_mixture_laws(draft)
    resolve_wet_bulb(draft)
    check_units(draft)  # again, for what the groups gave
    fill_placeholders(draft)
    settle_liquid_laws(draft)
    return fluids


def report_missing(draft: Draft, failure: ValidationError) -> None:
    """Report what the complete schema still objects to: missing keys, and derived values out of range."""
    for error in failure.errors():
        key = ".".join(map(str, error["loc"]))
        for table, tag in TAGS.items():  # pydantic puts the kind of a table into the path
            key = key.replace(f"{table}.{draft.get(f'{table}.{tag}')}.", f"{table}.")
        key = key.replace(".PrescribedFlux", "")
        if not draft.is_excused(key) and error["type"] != "literal_error":
            draft.report(key, "missing" if error["type"] == "missing" else describe(error))
