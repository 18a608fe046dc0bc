"""`pyhst movie`"""

import os
from pathlib import Path

import click

from pyhst.cli.console import say
from pyhst.errors import InputError
from pyhst.io.files import naming
from pyhst.io.run import open_run


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), metavar="FILE", help="Default: movie.gif in DIR."
)
@click.option(
    "--field", metavar="NAME", help="A field of the snapshots. Default: the vapour, if there is any."
)
@click.option("--y", type=float, help="Where the x-z plane lies. Default: it follows the first droplet.")
@click.option("--volume", is_flag=True, help="Render the vapour in the whole box, in place of a plane.")
@click.option("--every", type=click.IntRange(1), default=1, metavar="N", help="Take every N-th snapshot.")
@click.option("--fps", type=click.IntRange(1, 50), default=10, show_default=True, help="Frames per second.")
@click.option("--overwrite", "--force", is_flag=True, help="Replace a FILE that is already there.")
def movie(
    directory: Path,
    output: Path | None,
    field: str | None,
    y: float | None,
    volume: bool,
    every: int,
    fps: int,
    overwrite: bool,
) -> None:
    """Make an animated GIF from a run's snapshots."""
    from pyhst.diagnostics.movie import frame_delays, write_movie

    if volume and (y is not None or field not in (None, "vapour_fraction")):
        raise InputError("--volume shows the vapour in the whole box, so it takes no --field or --y.")
    run, path = open_run(directory), output or directory
    with naming(path):
        if path.is_dir():
            path /= "movie.gif"
    if path.suffix.lower() != ".gif":
        raise InputError(f"-o {path}: the movie is a GIF, so its name must end in .gif")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Give another name, or --overwrite.")
    with naming(path):
        frames = write_movie(run, path, field=field, y=y, volume=volume, every=every, frames_per_second=fps)
    seconds = sum(frame_delays(frames, fps)) / 1000
    say(f"Wrote {path}, with {frames} frames in {seconds:g} s, or {frames / seconds:.3g} per second")
