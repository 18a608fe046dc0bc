"""Plain messages. Nothing here reads markup, so a user's text stays text."""

import os
import re
import sys
from contextlib import suppress

import click

COLOURS = {"error": "red", "warning": "yellow", "note": "cyan"}


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    """Print a line. A run outlives the reader of its output, as in `pyhst run ... | head`."""
    try:
        click.echo(printable(text))
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def complain(kind: str, *messages: str) -> None:
    for message in messages:
        with suppress(OSError):
            # Through sys.stderr itself, which a progress bar replaces in order to print above its line.
            label = click.style(kind, fg=COLOURS[kind], bold=True)
            click.echo(f"{label}: {printable(message)}", file=sys.stderr)


def say_table(rows: list[tuple[str, str]]) -> None:
    width = max((len(label) for label, _ in rows), default=0)
    for label, value in rows:
        say(f"  {label:<{width}}  {value}".rstrip())
