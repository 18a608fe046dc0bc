"""Changes to a case by dotted key. A new value displaces whatever stood for it in the file."""

import copy
import itertools
import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pyhst.case.blend_overrides import listed, make_room_for_components
from pyhst.case.draft import Draft, within
from pyhst.case.fluids import FILLED
from pyhst.case.groups import GROUPS, groups_of
from pyhst.case.keys import BY_NAME, DEFAULT_KINDS, LISTS, TAGS, spelling
from pyhst.case.limits import DEEPEST, MOST_KEYS_IN_A_TABLE, TOO_DEEP
from pyhst.case.liquid_laws import DENSITY, FLAG, FLOW_LAWS, HEAT_CAPACITY, LATENT_HEAT, LAWS, RANGE, VAPOUR
from pyhst.case.mixture_laws import INERT_LAWS, INERT_VISCOSITY, VAPOUR_KEYS
from pyhst.case.resolve import PATHS, resolve
from pyhst.errors import InputError

RIVALS = {
    "gas.relative_humidity": "gas.vapour_fraction",
    "gas.vapour_fraction": "gas.relative_humidity",
    "droplet": "droplets",
    "droplets.diameter": "dimensionless.volume_fraction",
    "dimensionless.volume_fraction": "droplets.diameter",
    "gas.viscosity_exponent": INERT_VISCOSITY,
    "liquid.expansion": DENSITY,
    DENSITY: "liquid.expansion",
    HEAT_CAPACITY: LATENT_HEAT,
    LATENT_HEAT: HEAT_CAPACITY,
}
STATE = ("gas.temperature", "gas.pressure", "liquid.temperature")


def plain(value: Any, path: tuple[str, ...] = ()) -> Any:
    """A deep copy in TOML's types, so that Python callers may pass tuples, arrays and paths."""
    if len(path) > DEEPEST:
        raise InputError(f"{'.'.join(path[:4])}...: {TOO_DEEP}")
    if isinstance(value, Mapping):
        if len(value) > MOST_KEYS_IN_A_TABLE:
            raise InputError(
                f"{'.'.join(path) or 'the case'}: has {len(value):,} keys, "
                f"and a table may have {MOST_KEYS_IN_A_TABLE:,}"
            )
        # Two spellings of one key stay apart, to be reported.
        names = [_spelled(path, str(key)) for key in value]
        return {
            name if names.count(name) == 1 else str(key): plain(entry, (*path, name))
            for name, (key, entry) in zip(names, value.items(), strict=True)
        }
    if isinstance(value, list | tuple):
        return [plain(entry, (*path, str(index))) for index, entry in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _spelled(path: tuple[str, ...], key: str) -> str:
    """The name of a component stays as it was typed."""
    return key if path and path[-1] in BY_NAME else spelling(key)


def apply_overrides(draft: Draft, data: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Change `data` in place. Mistakes and warnings go to `draft`."""
    changes = {}
    for written, value in overrides.items():
        path: tuple[str, ...] = ()
        for part in re.sub(r"\[(-?\d+)\]", r".\1", str(written)).split("."):
            path = (*path, _spelled(path, part))
        changes[".".join(path)] = plain(value, path)
    file = Draft(data)
    make_room_for_groups(file, changes)
    make_room_for_fluids(draft, file, changes)
    make_room_for_components(draft, file, changes)
    make_room_for_constants(file, changes)
    make_room_for_end(file, changes)
    make_room_for_random_droplets(file, changes)
    for key, value in changes.items():
        if key in RIVALS:
            file.pop(RIVALS[key])
        for name in (name for name, group in GROUPS.items() if group.target == key):
            file.pop(f"dimensionless.{name}")
        table, _, name = key.rpartition(".")
        kind = file.get(key, DEFAULT_KINDS.get(table))
        if TAGS.get(table) == name and str(kind).lower() != str(value).lower():
            file.pop(table)  # another kind has other keys
    for key, value in changes.items():
        assign(draft, data, key, value)
    for key in PATHS:  # typed where the user stands, not where the case lies
        path = file.get(key)
        typed = any(within(key, changed) for changed in changes) and isinstance(path, str)
        if typed and path.strip().lower() not in ("", "none") and not path.startswith("~"):
            file.set(key, str(Path(path).absolute()))


def assign(draft: Draft, data: dict[str, Any], key: str, value: Any) -> None:
    names = key.split(".")
    table: Any = data
    for depth, name in enumerate(names):
        place: int | str = name
        here, last = ".".join(names[: depth + 1]), depth == len(names) - 1
        if isinstance(table, list):
            if not re.fullmatch(r"-?[0-9]{1,9}", name) or not -len(table) <= int(name) <= len(table):
                draft.report(key, f"the list has no entry {name}: it holds {len(table)}, counted from 0")
                return
            place = int(name)
            if place == len(table):
                table.append({})
        elif not last and name not in table:
            table[name] = [] if here in LISTS else {}
        if last:
            table[place] = value
        elif not isinstance(table[place], dict | list):  # a word or a number gives way to a table
            table[place] = {TAGS[here]: table[place]} if here in TAGS else {}
        table = table[place]


def make_room_for_groups(file: Draft, changes: dict[str, Any]) -> None:
    """A new group frees the value that it stands for, and the groups built on that value keep theirs."""
    new = {name for name in GROUPS if changes.get(f"dimensionless.{name}") not in (None, "none")}
    if not new or not isinstance(file.get("dimensionless", {}), dict):
        return
    before = Draft()
    with suppress(InputError):  # too many mistakes, which the changed case reports if it still has them
        resolve(before, copy.deepcopy(file.data), Path())
    present = groups_of(before)
    # The stream and the tension stay as they are, unless their own groups change.
    kept = present.keys() - {"droplet_reynolds", "droplet_weber"}
    freed: set[str] = set()
    # A stored case starts its gas at the inflow's velocity.
    is_streaming = file.has("flow.inflow") and file.get("flow.initial.velocity") == file.get("flow.inflow")
    for name, group in GROUPS.items():
        follows = name in kept and freed & group.powers.keys() and group.target not in changes
        if group.target in before.derived:  # no group changes the components of a blend
            continue
        if (name in new or follows) and file.pop(group.target) is not None:
            freed.add(group.target)
            if group.target == "flow.inflow" and is_streaming:
                file.pop("flow.initial")
            if follows and not file.has(f"dimensionless.{name}"):
                file.set(f"dimensionless.{name}", present[name])


def make_room_for_fluids(draft: Draft, file: Draft, changes: dict[str, Any]) -> None:
    """Another fluid takes the place of the named one's values. A new state cannot: they may be the user's."""
    for phase, names in FILLED.items():
        key = f"{phase}.fluid"
        complete = file.has(*(f"{phase}.{name}" for name in names[:4]))
        if changes.get(key) not in (None, "none"):
            if file.has(key) and str(file.get(key)).lower() != str(changes[key]).lower() and complete:
                for filled in (*(f"{phase}.{name}" for name in names), "gas.diffusivity"):
                    file.pop(filled)
                for filled in (*LAWS, *FLOW_LAWS, *VAPOUR_KEYS, RANGE) if phase == "liquid" else INERT_LAWS:
                    file.pop(filled)
            elif complete:
                draft.warn(key, f"the values given in [{phase}] win over this fluid's")
        elif file.has(key) and complete and (moved := [name for name in STATE if name in changes]):
            draft.warn(
                moved[0], f"the properties in [{phase}] are given, so they stay those of the former state"
            )


def make_room_for_constants(file: Draft, changes: dict[str, Any]) -> None:
    """Switching variable properties off, or leaving the model `mixture`, takes their laws away."""
    flag, model = (changes.get(key, file.get(key)) for key in (FLAG, "gas.model"))
    was_mixture, is_mixture = (
        str(each).strip().lower() == "mixture" for each in (file.get("gas.model"), model)
    )
    laws = list(FLOW_LAWS) if FLAG in changes and str(flag).strip().lower() != "all" else []
    if FLAG in changes and not flag:
        laws += [key for key in (*LAWS, RANGE, "liquid.diffusivity_polynomial") if key != VAPOUR]
    if (FLAG in changes or was_mixture) and not (flag or is_mixture):
        laws.append(VAPOUR)
    names = [key.removeprefix("liquid.") for key in laws]
    for table in ("liquid", *(f"liquid.component.{index}" for index in range(len(listed(file))))):
        if VAPOUR in laws and file.has(f"{table}.fluid", f"{table}.{names[-1]}"):
            file.pop(f"{table}.vapour_heat_capacity")  # a constant one is the film's
        for name in names:
            file.pop(f"{table}.{name}")


def make_room_for_end(file: Draft, changes: dict[str, Any]) -> None:
    """An end that followed from the former `end_d2` gives way to one that follows from the new."""
    if changes.get("time.end_d2") in (None, "none") or not file.has("time.end", "time.end_d2"):
        return
    before, data = Draft(), copy.deepcopy(file.data)
    end = data["time"].pop("end")
    with suppress(InputError):
        resolve(before, data, Path())
    if isinstance(end, float) and math.isclose(before.get("time.end", 0.0), end, rel_tol=1e-3):
        file.pop("time.end")


def make_room_for_random_droplets(file: Draft, changes: dict[str, Any]) -> None:
    """Listed droplets become random ones of the same number and size, or of the new sizes."""
    droplets = file.get("droplet")
    asked = any(within(key, "droplets") or key == "dimensionless.volume_fraction" for key in changes)
    if asked and isinstance(droplets, list) and droplets and isinstance(droplets[0], dict):
        file.pop("droplet")
        file.set("droplets", {"count": len(droplets), "diameter": droplets[0].get("diameter")})
    # One way to give the sizes displaces the other.
    law = "droplets.distribution"
    if any(within(key, law) and value != "none" for key, value in changes.items()):
        file.pop("droplets.diameter")
        if "file" in (changes.get(f"{law}.kind"), Draft({"law": changes.get(law)}).get("law.kind")):
            for key in ("droplets.count", "droplets.gap", "droplets.seed", "dimensionless.volume_fraction"):
                file.pop(key)
    elif "droplets.diameter" in changes:
        file.pop(law)
    if any(
        file.has(f"{law}.{size}") or Draft({"law": changes.get(law)}).has(f"law.{size}")
        for size in ("median", "size")
    ):
        for key, rival in itertools.permutations(("dimensionless.volume_fraction", "droplets.count")):
            if key in changes:
                file.pop(rival)
