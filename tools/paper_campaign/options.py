"""What the command line accepts."""

import math
from collections.abc import Sequence

import click

from .plan import CASES, SPIN_UPS
from .reduced.plan import RUNS as REDUCED_RUNS


def parse_names(context: click.Context, argument: click.Parameter, words: Sequence[str]) -> tuple[str, ...]:
    """8, 08 and case08 are the same case. Commas separate as spaces do."""
    names = []
    for word in " ".join(words).replace(",", " ").split():
        names.append(
            f"case{word.removeprefix('case').zfill(2)}"
            if word[-1].isdigit() and word not in (*SPIN_UPS, *REDUCED_RUNS)
            else word
        )
        if names[-1] not in (*CASES, *SPIN_UPS, *REDUCED_RUNS):
            raise click.BadParameter(
                f"{word!r} is not a case from 1 to 14, nor one of {', '.join((*SPIN_UPS, *REDUCED_RUNS))}."
            )
    return tuple(names)


def positive(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise click.BadParameter(f"{value:g} is not a positive number.")
    return value


def even(context: click.Context, option: click.Parameter, value: int | None) -> int | None:
    if value is not None and (value < 2 or value % 2):
        raise click.BadParameter("only an even count, from 2, fills the paper's box with cubic cells.")
    return value
