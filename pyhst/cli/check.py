"""`pyhst check`"""

import json
import math
from pathlib import Path
from typing import Any

import click

from pyhst.case import Case, load_case
from pyhst.case.forcing import expected_turbulence
from pyhst.case.life import largest_droplet, slip_speed
from pyhst.case.model_gap import model_warnings
from pyhst.cli.console import complain, say, say_table
from pyhst.cli.options import (
    case_argument,
    find_case,
    json_option,
    output_directory,
    ranks_option,
    set_option,
)
from pyhst.diagnostics.layer_cells import THINNEST_LAYER, estimate_layer_cells
from pyhst.errors import InputError
from pyhst.grid import choose_layout
from pyhst.grid.decomposition import largest_block
from pyhst.running.cost import estimate_cost
from pyhst.running.progress import format_duration
from pyhst.running.rehearsal import rehearse_start
from pyhst.running.resources import format_bytes, machine_cores, machine_memory, resource_problems
from pyhst.solver import estimate_memory, estimate_time_step
from pyhst.solver.estimates import estimate_course
from pyhst.thermo.from_case import liquid_blend

DROPLET_ROWS = {"reynolds": "Re", "weber": "We", "life": "expected life"}
TURBULENCE_ROWS = {
    "turnover_time": "turnover time",
    "dissipation": "dissipation",
    "taylor_reynolds": "Re_lambda",
    "kolmogorov_length": "Kolmogorov length",
}
BLEND_PROPERTIES = "density", "viscosity", "conductivity", "heat_capacity", "surface_tension", "diffusivity"


@click.command()
@case_argument
@ranks_option
@set_option
@json_option
def check(case_file: Path, ranks: int | None, overrides: dict[str, Any], as_json: bool) -> None:
    """Validate a case and estimate its cost, without allocating.

    Memory is judged against parallel.max_memory if the case gives it, and otherwise against this machine
    unless RANKS exceeds its cores.
    """
    case = load_case(find_case(case_file), overrides)
    given, ranks = ranks, ranks or math.prod(case.parallel.layout or (1, 1))
    runs_here = ranks <= machine_cores() and case.parallel.max_memory is None
    if problems := resource_problems(case, ranks, ranks if runs_here else 0):
        raise InputError(problems)
    warnings = rehearse_start(case, output_directory(case, case_file))
    if given is None and ranks > 1:
        warnings.append(f"parallel.layout: the run needs {ranks} ranks, from -n or from a launcher.")
    findings = examine(case, ranks, [*case.warnings, *model_warnings(case), *warnings])
    if as_json:
        click.echo(json.dumps(finite(findings), indent=2))
    else:
        print_findings(case, findings)
        complain("warning", *findings["warnings"])
        say("The case is valid.")


def examine(case: Case, ranks: int, warnings: list[str]) -> dict[str, Any]:
    domain = case.domain
    layout = choose_layout(domain.cells, ranks, case.parallel.layout)
    limits = {name: float(limit) for name, limit in estimate_time_step(case).items()}
    course, cost = estimate_course(case, ranks), estimate_cost(case, ranks)
    memory, cells = round(estimate_memory(case, ranks)), math.prod(domain.cells)
    if memory / ranks > machine_memory():
        warnings.append(f"domain.cells: a rank needs {format_bytes(memory / ranks)}, more than is here.")
    capillary = limits.get("surface tension", math.inf)
    if case.time.dt and case.time.dt > 2 * capillary:
        warnings.append(
            f"time.dt: is beyond the limit of surface tension, {capillary:.3g}, and may be unstable."
        )
    diameters = [droplet.diameter for droplet in case.resolved_droplets]
    layer = estimate_layer_cells(case)
    if layer is not None and layer < THINNEST_LAYER:
        warnings.append(
            f"domain.cells: the vapour layer will be about {layer:.2g} cells thick, and rates are validated "
            f"down to {THINNEST_LAYER}. Refine the grid by {THINNEST_LAYER / layer:.2g}."
        )
    block = largest_block(domain.cells, layout)
    return {
        "case": case.to_dict(),
        "groups": case.groups(),
        "droplet": describe_droplet(case),
        "blend": describe_blend(case),
        "turbulence": describe_turbulence(case),
        "resolution": {
            "cells": cells,
            "spacing": domain.spacing,
            "cells_per_diameter": min(diameters) / domain.spacing if diameters else None,
            "layer_cells": layer,
        },
        "time_step": {
            "dt": course.dt,
            "limited_by": course.limit,
            "limits": limits,
            "steps": math.ceil(min(cost.steps, 1e18)),
        },
        "wall_time": {"seconds": cost.seconds, "threads": cost.threads},
        "decomposition": {"ranks": ranks, "layout": list(layout), "largest_block": block},
        "memory": {"bytes": memory, "bytes_per_rank": memory // ranks, "bytes_per_cell": memory / cells},
        "warnings": warnings,
    }


def describe_droplet(case: Case) -> dict[str, float | None] | None:
    """The largest one's numbers in its initial stream, and its expected life."""
    if not (case.liquid and case.droplet):
        return None
    draft = case.with_largest_droplet().draft()
    droplet = largest_droplet(draft)
    speed, viscosity, tension = slip_speed(draft, droplet), case.gas.viscosity, case.liquid.surface_tension
    inertia = case.gas_density * speed * droplet["diameter"]
    return {
        "reynolds": inertia / viscosity if viscosity else None,
        "weber": inertia * speed / tension if tension else None,
        "life": case.expected_life(),
    }


def describe_turbulence(case: Case) -> dict[str, float] | None:
    """What a linear forcing will give in the gas alone."""
    expected = expected_turbulence(case.with_largest_droplet().draft()) if case.flow.linear_forcing else None
    return expected._asdict() if expected else None


def describe_blend(case: Case) -> dict[str, Any] | None:
    """The components of a liquid that has some, and the properties of its initial composition."""
    if (blend := liquid_blend(case)) is None:
        return None
    moles = blend.mole_fractions(blend.fractions)
    coefficients = blend.activity.coefficients(blend.temperature, moles)
    components = {
        each.name: {
            "mass_fraction": float(blend.fractions[index]),
            "mole_fraction": float(moles[index]),
            "activity_coefficient": float(coefficients[index]) if each.saturation else None,
        }
        for index, each in enumerate(blend.components)
    }
    return {"components": components} | {name: getattr(case.liquid, name) for name in BLEND_PROPERTIES}


def blend_rows(blend: dict[str, Any] | None) -> list[tuple[str, str]]:
    if blend is None:
        return []
    rows = []
    for name, each in blend["components"].items():
        coefficient = each["activity_coefficient"]
        kind = "does not evaporate" if coefficient is None else f"activity coefficient {coefficient:.3g}"
        rows.append(
            (name, f"{each['mass_fraction']:.4g} by mass, {each['mole_fraction']:.4g} by moles, {kind}")
        )
    known = [name for name in BLEND_PROPERTIES if blend[name] is not None]
    return rows + [(name.replace("_", " "), f"{blend[name]:.4g}") for name in known]


def print_findings(case: Case, findings: dict[str, Any]) -> None:
    resolution, step = findings["resolution"], findings["time_step"]
    parts, memory, wall = findings["decomposition"], findings["memory"], findings["wall_time"]
    per_diameter, layer = resolution["cells_per_diameter"], resolution["layer_cells"]
    is_blend = findings["blend"] is not None
    sections = {
        "Dimensionless groups": [(name, f"{value:.5g}") for name, value in findings["groups"].items()],
        "Liquid, at the start": blend_rows(findings["blend"]),
        "Largest droplet, at the start": [
            (label, f"{value:.3g}" + ", if it kept the liquid's composition" * (name == "life" and is_blend))
            for name, label in DROPLET_ROWS.items()
            if (value := (findings["droplet"] or {}).get(name)) is not None
        ],
        "Forced turbulence, expected in the gas alone": [
            (TURBULENCE_ROWS[name], f"{value:.3g}") for name, value in (findings["turbulence"] or {}).items()
        ],
        "Resolution": [
            ("cells", f"{' x '.join(map(str, case.domain.cells))} = {resolution['cells']:,}"),
            ("spacing", f"{resolution['spacing']:.5g}"),
            *([("cells per diameter", f"{per_diameter:.1f}")] if per_diameter else []),
            *([("vapour layer", f"about {layer:.2g} cells")] if layer else []),
        ],
        "Time step, estimated from the initial state": [
            *((f"{name} limit", f"{limit:.3g}") for name, limit in step["limits"].items()),
            ("dt", f"{step['dt']:.3g} ({step['limited_by']}), about {step['steps']:,} steps"),
            ("wall time", f"about {format_duration(wall['seconds'])} on this machine, if it is idle"),
        ],
        "Decomposition": [
            ("ranks", f"{parts['ranks']}: {parts['layout'][0]} in y by {parts['layout'][1]} in z"),
            ("threads per rank", str(wall["threads"])),
            ("largest block", " x ".join(map(str, parts["largest_block"]))),
        ],
        "Memory": [
            ("in all", f"{format_bytes(memory['bytes'])}, {memory['bytes_per_cell']:.0f} bytes per cell"),
            ("per rank", format_bytes(memory["bytes_per_rank"])),
        ],
    }
    say(case.to_toml())
    for title, rows in sections.items():
        if rows:
            say(title)
            say_table(rows)


def finite(value: Any) -> Any:
    """JSON has no infinity, so a limit or a group that does not apply becomes null."""
    if isinstance(value, dict):
        return {key: finite(entry) for key, entry in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
