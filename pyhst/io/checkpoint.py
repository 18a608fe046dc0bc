"""Checkpoints: everything that the next step depends on, whatever the number of ranks."""

import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyhst.grid import Communicator
from pyhst.grid.sparse import assign
from pyhst.io.access import DamagedFileError
from pyhst.io.blocks import CHECKSUM_MODULUS, Array, Block, row_checksums, slabs
from pyhst.io.files import aside, naming, on_every_rank, on_root, sync
from pyhst.io.hdf5 import Writer, read_attributes, reading
from pyhst.solver import Solver
from pyhst.solver.migration import OPTIONAL, SINCE_FORMAT_2


class DamagedCheckpointError(DamagedFileError):
    """A checkpoint that is cut short, corrupt, or no checkpoint at all."""


@dataclass(frozen=True)
class Checkpoint:
    """The small part of a checkpoint. Its fields stay on the disk until `restore_fields`."""

    path: Path
    format_version: int
    step: int
    time: float
    shear_offset: float
    case_text: str
    scalars: dict[str, Any]
    diagnostics: dict[str, Array]
    recorder: dict[str, Any]
    field_names: tuple[str, ...] = ()

    def restore_fields(self, solver: Solver) -> None:
        """Each rank reads its own part of the fields."""
        with reading(self.path) as file:
            for name, stored in solver.stored_arrays().items():
                if self.format_version == 1 and name in SINCE_FORMAT_2:
                    continue
                if name in OPTIONAL and name not in file["fields"]:
                    assign(stored.view, 0.0)
                    continue
                block = Block.of(stored.view, stored.start, stored.global_shape)
                dataset = file["fields"][name]
                for _, share in block.shares():
                    if share:
                        assign(stored.view[:, :, block.local(share)], dataset[block.region(share)].T)
            if solver.droplets and solver.droplets.points:
                solver.droplets.points.restore_table(
                    {name: each[...] for name, each in file["points"].items()}
                )


def write_checkpoint(
    path: Path, previous: Path, solver: Solver, diagnostics: Mapping[str, Array], recorder: Mapping[str, Any]
) -> None:
    """Write aside, sync and rename. The checkpoint that was at `path` becomes `previous`."""
    state, communicator = solver.state, solver.grid.communicator
    with Writer(path, communicator) as writer:
        writer.attributes({"step": state.step, "time": state.time, "spacing": solver.grid.spacing})
        writer.attributes({"shear_offset": solver.halos.offset})
        writer.attributes(solver.stored_scalars(), "scalars")
        writer.attributes(recorder, "recorder")
        writer.small("case", np.bytes_(solver.case.to_toml().encode()))
        writer.attributes({}, "diagnostics")
        for name, value in diagnostics.items():
            writer.small(f"diagnostics/{name}", value)
        if solver.droplets and solver.droplets.points:
            for name, column in solver.droplets.points.stored_table().items():
                writer.small(f"points/{name}", column)
        for name, stored in solver.stored_arrays().items():
            block = Block.of(stored.view, stored.start, stored.global_shape)
            writer.distributed(f"fields/{name}", block, checksum=True)
        writer.sync()

    def rename() -> None:
        with naming(path):
            sync(aside(path))
            if path.exists():
                path.replace(previous)
            aside(path).replace(path)
            sync(path.parent)

    on_root(communicator, rename)


def read_checkpoint(
    path: Path, communicator: Communicator, fields: Collection[str] | None = None
) -> Checkpoint:
    """Open a checkpoint and verify those fields (default all); the ranks share the reading."""
    sums: dict[str, int] = {}
    expected: dict[str, int] = {}
    headers: list[Checkpoint] = []

    def find_damage() -> str | None:
        try:
            with reading(path) as file:
                headers.append(read_header(path, file))
                for name in file["fields"] if fields is None else fields:
                    dataset = file["fields"][name]
                    expected[name] = int(dataset.attrs["checksum"])
                    sums[name] = share_of_checksum(dataset, communicator)
        except DamagedFileError as error:
            return str(error.__cause__)
        return None

    failure = on_every_rank(communicator, find_damage)
    shares = communicator.allgather((failure, sums))
    failures = [failure for failure, _ in shares if failure] or [
        f"the checksum of field {name} does not match"
        for name in expected
        if sum(share[name] for _, share in shares) % CHECKSUM_MODULUS != expected[name]
    ]
    if failures:
        raise DamagedCheckpointError(f"{path} is not a whole checkpoint: {failures[0]}")
    return headers[0]


def share_of_checksum(dataset: Any, communicator: Communicator) -> int:
    nz, ny, nx = dataset.shape
    mine = slabs((nx, ny, nz))[communicator.rank :: communicator.size]
    return sum(row_checksums(dataset[planes.start : planes.stop], planes.start, 0, ny) for planes in mine)


def read_header(path: Path, file: Any) -> Checkpoint:
    def verified(dataset: Any) -> Array:
        array: Array = dataset[...]
        if zlib.crc32(array.tobytes()) != dataset.attrs["checksum"]:
            raise ValueError(f"the checksum of {dataset.name} does not match")
        return array

    attributes = read_attributes(file)
    diagnostics = file["diagnostics"]
    for column in file.get("points", {}).values():
        verified(column)
    return Checkpoint(
        path=path,
        format_version=attributes["format_version"],
        step=attributes["step"],
        time=attributes["time"],
        shear_offset=attributes["shear_offset"],
        case_text=verified(file["case"]).tobytes().decode(),
        scalars=read_attributes(file["scalars"]),
        diagnostics={name: verified(diagnostics[name]) for name in diagnostics},
        recorder=read_attributes(file["recorder"]),
        field_names=tuple(file["fields"]),
    )
