"""Read the user's tables key by key into a draft, so that every wrong key and value is reported."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Annotated, Any, get_args

from pydantic import TypeAdapter, ValidationError

from pyhst.case import tables
from pyhst.case.draft import Draft
from pyhst.case.files import UNREADABLE
from pyhst.case.groups import SYMBOLS, Dimensionless
from pyhst.case.limits import LARGEST_POPULATION, MOST_DROPLETS
from pyhst.case.values import ByName, Fraction, Positive, choice, nearest

# Keys that only a user's file has: resolving turns them into the keys of `tables`.
SHORTHANDS: dict[type[tables.Table], dict[str, Any]] = {
    tables.Tables: {
        "version": str,
        "dimensionless": Dimensionless | None,
        "droplets": tables.RandomDroplets | None,
    },
    tables.Domain: {"scale": Positive | None},
    tables.Gas: {"relative_humidity": Fraction | None},
    tables.Liquid: {"composition": ByName | None},
}
# Words that may stand in place of a key's usual value.
WORDS = {
    "liquid.temperature": ("wet-bulb",),
    "droplet.temperature": ("wet-bulb",),
    "time.liquid_speedup": ("auto",),
    "liquid.component.saturation": ("none",),
    "physics.evaporation": ("saturation", "none"),
}
LISTS = ("droplet", "output.snapshot_planes", "liquid.component", "liquid.pair")
# Their values may be tables, whose keys are the names of components.
BY_NAME = ("composition", "vapour_fraction", "relative_humidity")
AMERICAN = {
    "center": "centre",
    **{name.replace("vapour", "vapor"): name for name in tables.Component.model_fields if "vapour" in name},
}
TAGS = dict.fromkeys(("flow.initial", "flow.forcing", "droplets.distribution"), "kind") | dict.fromkeys(
    ("liquid.saturation", "liquid.component.saturation", "liquid.activity"), "law"
)
DEFAULT_KINDS = {"flow.forcing": "abc"}


def unnumbered(key: str) -> str:
    """Without its places in lists."""
    return re.sub(r"\.\d+", "", key)


@lru_cache(maxsize=1024)
def spelling(key: str) -> str:
    """The usual spelling of a key, which may come in any letter case, or as the symbol of a group."""
    name = re.sub(r"(?<=[a-z])-(?=[a-z])", "_", key.strip().lower())
    return (SYMBOLS | AMERICAN).get(name, name)


@cache
def keys_of(model: type[tables.Table]) -> dict[str, Any]:
    """The type of each key that a user may write in this table."""
    types = {name: field.rebuild_annotation() for name, field in model.model_fields.items()}
    return types | SHORTHANDS.get(model, {})


@cache
def adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)


@cache
def one_of(*words: str) -> Any:
    return Annotated[str, choice(*words)]


@cache
def tables_in(annotation: Any) -> list[type[tables.Table]]:
    if isinstance(annotation, type) and issubclass(annotation, tables.Table):
        return [annotation]
    return [model for part in get_args(annotation) for model in tables_in(part)]


def all_keys(model: type[tables.Table] = tables.Tables, prefix: str = "") -> Iterator[str]:
    for name, annotation in keys_of(model).items():
        yield prefix + name
        for inner in tables_in(annotation):
            yield from all_keys(inner, f"{prefix}{name}.")


def describe(error: Any) -> str:
    """One of pydantic's errors in the words of the others."""
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "too_short":
        return "must not be empty"
    return f"{error['msg'].replace('Input should', 'must')}, not {error['input']!r}"


def read_table(draft: Draft, prefix: str, model: type[tables.Table], data: dict[str, Any]) -> dict[str, Any]:
    """The entries of `data` that are right, in their plain form. The others are reported."""
    known, accepted = keys_of(model), {}
    for written, value in data.items():
        name = spelling(written)
        if name not in known:
            report_unknown(draft, prefix, written, model)
        elif name != written and (name in data or name in accepted):
            draft.report(prefix + written, f"repeats {prefix}{name}")
        elif isinstance(value, str) and value == UNREADABLE:
            draft.excused.add(prefix + name)
        elif is_unset(value, known[name]):
            continue
        elif (value := read_value(draft, prefix + name, known[name], value)) is None:
            draft.excused.add(prefix + name)
        else:
            accepted[name] = value
    return accepted


def is_unset(value: Any, annotation: Any) -> bool:
    """TOML has no null, so "none" takes an optional value or list away."""
    optional = type(None) in get_args(annotation) or Ellipsis in get_args(annotation)
    return value is None or (optional and isinstance(value, str) and value.lower() == "none")


def report_unknown(draft: Draft, prefix: str, name: str, model: type[tables.Table]) -> None:
    elsewhere = sorted({key for key in all_keys() if key.rpartition(".")[2] == name.lower()})
    if not prefix.startswith("liquid.component"):  # which repeats the keys of [liquid]
        elsewhere = [key for key in elsewhere if not key.startswith("liquid.component.")] or elsewhere
    here = [prefix + match for match in nearest(name, keys_of(model))]
    if unnumbered(prefix) + name in elsewhere:
        tag = TAGS[unnumbered(prefix[:-1])]
        draft.report(
            prefix + name, f"belongs to another {tag}; the keys of this one are {', '.join(keys_of(model))}"
        )
    elif meant := elsewhere or here:
        draft.report(prefix + name, f"unknown key; did you mean {' or '.join(dict.fromkeys(meant + here))}?")
        draft.excused.update(key for key in here if not draft.has(key))
    else:
        draft.report(prefix + name, f"unknown key; the keys here are {', '.join(keys_of(model))}")


def read_value(draft: Draft, key: str, annotation: Any, value: Any) -> Any:
    """The plain form of a value, or None after reporting why it is wrong."""
    words = WORDS.get(unnumbered(key))
    if isinstance(value, dict) and key.removeprefix("gas.") in BY_NAME:
        annotation = ByName
    elif words and isinstance(value, str) and not any(letter.isdigit() for letter in value):
        annotation = one_of(*words)
    elif models := tables_in(annotation):
        if key not in LISTS:
            return read_inner_table(draft, key, models, value)
        entries = value if isinstance(value, list) else [value]
        if len(entries) > MOST_DROPLETS and not (key == "droplet" and fit_a_table(entries)):
            draft.report(key, f"has {len(entries):,} entries, and may have {MOST_DROPLETS:,}")
            return None
        return [read_inner_table(draft, f"{key}.{n}", models, entry) or {} for n, entry in enumerate(entries)]
    try:
        return adapter(annotation).validate_python(value)
    except ValidationError as failure:
        for error in failure.errors():
            if error["type"] != "too_short" or failure.error_count() == 1:
                place = f"entry {error['loc'][0] + 1} " if error["loc"] and isinstance(value, list) else ""  # type: ignore[operator]
                celsius = key.endswith("temperature") and "positive" in describe(error)
                draft.report(
                    key, place + describe(error) + celsius * "; temperatures are absolute, not in Celsius"
                )
        return None


def fit_a_table(droplets: list[Any]) -> bool:
    """Whether a run could store them beside its case, as it does those of a large [droplets]."""
    return len(droplets) <= LARGEST_POPULATION and all(
        isinstance(each, dict) and "diameter" in each and not (each.get("held") or each.get("composition"))
        for each in droplets
    )


def read_inner_table(draft: Draft, key: str, models: list[type[tables.Table]], value: Any) -> Any:
    tag = TAGS.get(unnumbered(key))
    if tag and isinstance(value, str):
        value = {tag: value}
    if not isinstance(value, dict):
        draft.report(key, f"must be a table of keys and values, not {value!r}")
        draft.excused.add(key)
        return None
    if tag is None:
        return read_table(draft, f"{key}.", models[0], value)
    variants = {model.model_fields[tag].default: model for model in models}
    others = dict(value)
    if (written := others.pop(tag, DEFAULT_KINDS.get(key))) is None:
        draft.report(f"{key}.{tag}", f"missing; give one of {', '.join(variants)}")
        return None
    if written == UNREADABLE:
        return None
    kind = read_value(draft, f"{key}.{tag}", one_of(*variants), written)
    return kind and {tag: kind} | read_table(draft, f"{key}.", variants[kind], others)
