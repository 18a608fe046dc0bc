"""`pyhst init`"""

import difflib
import shlex
from pathlib import Path

import click

from pyhst.case import bundled_cases
from pyhst.cli.console import say, say_table
from pyhst.errors import InputError
from pyhst.io.files import reason


@click.command()
@click.argument("name", required=False)
@click.argument("path", required=False, type=click.Path())
@click.option("--overwrite", "--force", is_flag=True, help="Replace a file that is already there.")
def init(name: str | None, path: str | None, overwrite: bool) -> None:
    """List the bundled cases, or copy one to PATH (a file or a directory; default NAME.toml)."""
    cases = bundled_cases()
    if name is None:
        say("Bundled cases; copy one with `pyhst init NAME`:")
        say_table([(name, summary(source)) for name, source in cases.items()])
        return
    source = cases.get(Path(name).name.removesuffix(".toml"))
    if source is None:
        nearest = difflib.get_close_matches(name, cases)
        hint = f"Did you mean {' or '.join(nearest)}?" if nearest else "`pyhst init` lists them."
        raise InputError(f"there is no bundled case {name!r}. {hint}")
    target = Path(path or ".")
    if target.is_dir() or (path or "").endswith("/"):
        target /= source.name
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Give another path, or --overwrite.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {target}: {reason(error)}") from None
    say(f"Wrote {target}. Run it with: pyhst run {shlex.quote(str(target))}")


def summary(case_file: Path) -> str:
    """The first line of a case, if that is a comment."""
    first = case_file.read_text(encoding="utf-8").partition("\n")[0]
    return first.lstrip("# ") if first.startswith("#") else ""
