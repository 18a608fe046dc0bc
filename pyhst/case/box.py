"""The box: cubic cells, matching sides, and the same case on a coarser grid."""

import math

from pyhst.case.draft import Draft
from pyhst.case.tables import Domain

FEWEST_CELLS = 4
CUBIC = 1e-5  # relative; sizes typed to six digits pass
SCALE_SLACK = 0.2  # how far a scale may be rounded in order to keep the box as it is


def check_box(draft: Draft) -> None:
    cells = draft.get("domain.cells")
    planar = cells is not None and cells[1] == 1
    for axis in "xz" if planar else "xyz":
        pair = draft.get(key := f"domain.boundaries.{axis}", ("periodic", "periodic"))
        if pair.count("periodic") == 1:
            draft.refuse(key, '"periodic" must be on both sides or on neither')
    if cells and min(cells[::2] if planar else cells) < FEWEST_CELLS:
        draft.refuse(
            "domain.cells",
            f"needs at least {FEWEST_CELLS} cells in each direction; a planar run is [nx, 1, nz]",
        )
    if (domain := draft.domain()) is None:
        return
    cubic = [cells[axis] * domain.spacing if axis in domain.axes else domain.size[axis] for axis in range(3)]
    mismatch = max(abs(domain.size[axis] / cubic[axis] - 1) for axis in domain.axes)
    if mismatch > CUBIC:
        edges = " x ".join(f"{domain.size[axis] / cells[axis]:.6g}" for axis in domain.axes)
        sizes = ", ".join(f"{size:.10g}" for size in cubic)
        draft.report(
            "domain.size", f"cells must be cubic, but are {edges}; these domain.cells suit size = [{sizes}]"
        )
        if domain.size[1] == 0:
            draft.excused.add("domain.size")
    elif mismatch > 1e-14:
        draft.set("domain.size", tuple(cubic))


def check_shear(draft: Draft) -> None:
    planar = draft.get("domain.cells", (0, 0))[1] == 1
    for axis, pair in draft.get("domain.boundaries", {}).items():
        if "periodic" not in pair and draft.get("flow.shear", 0.0) != 0 and not (planar and axis == "y"):
            draft.report("flow.shear", f"needs periodic sides, but domain.boundaries.{axis} is {list(pair)}")


def scaled_cells(domain: Domain, scale: float) -> list[int]:
    """Counts for about `scale` times the resolution: in the same ratios if possible, else rounded up."""
    counts = [domain.cells[axis] for axis in domain.axes]
    scale = max(scale, FEWEST_CELLS / min(counts))
    divisor = math.gcd(*counts)
    multiple = max(round(scale * divisor), -(-FEWEST_CELLS * divisor // min(counts)))
    if abs(multiple / (scale * divisor) - 1) <= SCALE_SLACK:
        return [count // divisor * multiple if count > 1 else 1 for count in domain.cells]
    along_x = math.ceil(scale * counts[0] - 1e-9)
    return [-(-count * along_x // counts[0]) if count > 1 else 1 for count in domain.cells]


def scale_grid(draft: Draft) -> None:
    """Apply domain.scale. Where the box has to grow by part of a cell, what lies in it moves along."""
    scale, domain = draft.pop("domain.scale"), draft.domain()
    if scale is None or domain is None:
        return
    cells = scaled_cells(domain, scale)
    draft.set("domain.cells", tuple(cells))
    stretch = [
        cells[axis] * domain.cells[0] / (cells[0] * domain.cells[axis]) if axis in domain.axes else 1.0
        for axis in range(3)
    ]
    if max(stretch) == 1:
        return
    draft.warn(
        "domain.scale", f"to keep the cells cubic, the box grew by up to {max(stretch) - 1:.1%} in y and z"
    )
    draft.set("domain.size", tuple(size * by for size, by in zip(domain.size, stretch, strict=True)))
    for droplet in draft.get("droplet", []):
        if "centre" in droplet:
            droplet["centre"] = tuple(at * by for at, by in zip(droplet["centre"], stretch, strict=True))
    for plane in draft.get("output.snapshot_planes", []):
        if "axis" in plane and "position" in plane:
            plane["position"] *= stretch["xyz".index(plane["axis"])]
    if wavenumber := draft.get("flow.initial.wavenumber"):
        draft.set("flow.initial.wavenumber", (wavenumber[0], wavenumber[1] / stretch[2]))
