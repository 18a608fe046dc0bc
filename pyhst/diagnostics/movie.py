"""An animation of a run's snapshots: a field on a plane, or the vapour in the whole box."""

import io
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from pyhst.diagnostics import movie_planes
from pyhst.diagnostics.report import scales, vapour
from pyhst.diagnostics.report.drawing import STYLE
from pyhst.diagnostics.report.mirrors import Mirrors
from pyhst.diagnostics.report.point_marks import Marks
from pyhst.diagnostics.report.record import Record
from pyhst.errors import InputError

if TYPE_CHECKING:
    from pyhst.io.run import Run
    from pyhst.io.snapshot import Snapshot

DOTS_PER_INCH = 110
TICK = 10  # milliseconds: a GIF stores a frame's delay as a whole number of these
MOST_FRAMES_PER_SECOND = 50  # browsers show a frame of one tick for ten
# A figure, the axes that are cleared for each frame, and what draws a snapshot there.
Scene = tuple[Figure, Axes, Callable[["Snapshot"], None]]


def write_movie(
    run: "Run",
    path: Path,
    *,
    field: str | None = None,
    y: float | None = None,
    volume: bool = False,
    every: int = 1,
    frames_per_second: int = 10,
) -> int:
    """Write a GIF with one frame for each snapshot, and return their number."""
    snapshots, record = chosen_snapshots(run, every), Record(run)
    clock, delays = scales.flow_time([record]), frame_delays(len(snapshots), frames_per_second)
    aside = path.with_name(f".{path.stem}.{os.getpid()}.gif")
    with matplotlib.style.context(["default", STYLE]):
        if volume:
            figure, axes, draw = volume_scene(record, snapshots)
        else:
            figure, axes, draw = movie_planes.plane_scene(record, snapshots, field, y)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.set_dpi(DOTS_PER_INCH)
        frames = []
        for snapshot in snapshots:
            axes.clear()
            draw(snapshot)
            axes.set_title(f"{clock.label} = {snapshot.time / clock.unit(record):.4g}", loc="left")
            if snapshot is snapshots[0]:  # the axes must not move from frame to frame
                figure.draw_without_rendering()
                figure.set_layout_engine("none")
            frames.append(picture(figure))
    try:
        frames[0].save(aside, save_all=True, append_images=frames[1:], duration=delays, loop=0)
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
    return len(snapshots)


def frame_delays(count: int, frames_per_second: float) -> list[int]:
    """In milliseconds. Each frame starts at the tick nearest to its time, so the rounding does not add up."""
    if not 1 <= frames_per_second <= MOST_FRAMES_PER_SECOND:
        raise InputError(f"--fps {frames_per_second:g}: a movie has from 1 to {MOST_FRAMES_PER_SECOND}.")
    starts = np.rint(np.arange(count + 1) * 1000 / (TICK * frames_per_second))
    return [TICK * int(ticks) for ticks in np.diff(starts)]


def picture(figure: Figure) -> Image.Image:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", pil_kwargs={"compress_level": 0})
    return Image.open(stream).convert("RGB")


def chosen_snapshots(run: "Run", every: int) -> list["Snapshot"]:
    count = len(run.snapshots)
    if count < 2:
        raise InputError(
            f"{run.directory} has {'only one snapshot' if count else 'no snapshots'}, and a movie needs two "
            f"or more. Run the case with, say, --set output.snapshot_every={run.case.time.end / 50:.2g}"
        )
    if every >= count:
        raise InputError(f"--every {every}: that leaves only one of the {count} snapshots.")
    return list(run.snapshots[::every])


def volume_scene(record: Record, snapshots: Sequence["Snapshot"]) -> Scene:
    for snapshot in snapshots:
        if not vapour.holds_volume(snapshot):
            raise InputError(
                f"--volume needs {' and '.join(vapour.FIELDS)} in a whole three-dimensional box, and "
                f"{snapshot.path} has {', '.join(snapshot)} on {' x '.join(map(str, snapshot.shape))} cells."
            )
    lows, highs = zip(*(vapour.gas_range(*vapour.read_volume(each)) for each in snapshots), strict=True)
    figure, axes, palette = vapour.vapour_figure((min(lows), max(highs)))
    mirrors = Mirrors.of(record)

    def draw(snapshot: "Snapshot") -> None:
        vapour.draw_volume(axes, palette, mirrors, *vapour.read_volume(snapshot), Marks.of(snapshot.points))

    return figure, axes, draw
