"""One HDF5 file from any number of ranks, a few planes at a time.

With serial h5py the first rank receives and writes each slab. With MPI-enabled h5py each writes its own.
"""

import io
import os
import sys
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from pyhst.errors import InputError
from pyhst.grid import Communicator
from pyhst.io.access import DamagedFileError, accessing
from pyhst.io.blocks import CHECKSUM_MODULUS, Block, assemble, row_checksums
from pyhst.io.files import OutputError, aside, reason

FORMAT_VERSION = 2


# What h5py raises for one kind of damage or another.
DAMAGE = (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError)


def create_file(path: Path, mpi: Any) -> Any:
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    # From HDF5 1.8 on, the file's own structure and its attributes carry checksums.
    access.set_libver_bounds(h5py.h5f.LIBVER_V18, h5py.h5f.LIBVER_V18)
    # A buffered write would fail only when its dataset is freed, where h5py cannot raise.
    access.set_sieve_buf_size(0)
    # Cluster file systems often have no locks, and the run's own lock is enough.
    access.set_file_locking(False, True)
    if mpi is not None:
        access.set_fapl_mpio(mpi, mpi.Get_info())
    return h5py.File(h5py.h5f.create(os.fsencode(path), h5py.h5f.ACC_TRUNC, fapl=access))


class Writer:
    """A file in the making, under the name `aside(path)`. Every method is collective.

    After a failed write the first rank goes on receiving, so that all raise OutputError together at the end.
    Under MPI-IO a failure ends the job instead, since HDF5 would hang in closing the file.
    """

    def __init__(self, path: Path, communicator: Communicator) -> None:
        self.path, self.communicator = path, communicator
        self.parallel = communicator.size > 1 and bool(h5py.get_config().mpi)
        self.failure: str | None = None
        self.file: Any = None
        if self.parallel or communicator.rank == 0:
            with self._noting_failure():
                self.file = create_file(aside(path), communicator.mpi if self.parallel else None)
        self.attributes({"format_version": FORMAT_VERSION})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is not None and self.communicator.size > 1:
            return  # Perhaps on this rank only, which must not wait for the others.
        if self.file is not None:
            with self._noting_failure():
                self.file.close()
        failures = [failure for failure in self.communicator.allgather(self.failure) if failure]
        if (failures or kind) and self.communicator.rank == 0:
            with suppress(OSError):
                aside(self.path).unlink()
        if failures and kind is None:
            raise OutputError(f"cannot write {self.path}: {failures[0]}")

    def attributes(self, values: Mapping[str, Any], group: str = "/") -> None:
        if self._writes:
            with self._noting_failure():
                attributes = self.file.require_group(group).attrs
                for name, value in values.items():
                    attributes[name] = np.bytes_(value.encode()) if isinstance(value, str) else value

    def small(self, name: str, value: Any) -> None:
        """Store a value that is the same on all ranks."""
        if self._writes:
            array = np.asarray(value)
            with self._noting_failure():
                dataset = self.file.create_dataset(name, array.shape, array.dtype)
                dataset.attrs["checksum"] = zlib.crc32(array.tobytes())
                if self.communicator.rank == 0 and array.size:
                    dataset[()] = array

    def distributed(self, name: str, block: Block, checksum: bool = False) -> None:
        dataset, total = None, 0
        if self._writes:
            with self._noting_failure():
                dataset = self.file.create_dataset(name, block.global_shape[::-1], block.dtype)
        for planes, share in block.shares():
            piece = (block.region(share), block.stored(share)) if share else None
            if piece and checksum:
                total += row_checksums(piece[1], share.start, block.start[1], block.global_shape[1])
            if not self.parallel and self.communicator.size > 1:
                piece = assemble(self.communicator.gather(piece), planes, block)
            if piece and dataset is not None and not self.failure:
                with self._noting_failure():
                    dataset[piece[0]] = piece[1]
        if checksum:
            total = sum(self.communicator.allgather(total)) % CHECKSUM_MODULUS
            if dataset is not None:
                with self._noting_failure():
                    dataset.attrs["checksum"] = total

    def sync(self) -> None:
        """Under MPI-IO, have every rank's writes reach the disk."""
        if self._writes:
            with self._noting_failure():
                self.file.flush()

    @property
    def _writes(self) -> bool:
        return self.file is not None and not self.failure

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            self.failure = self.failure or reason(error)
            if self.parallel:
                kept = "The last checkpoint is untouched, and `pyhst resume` goes on from it."
                print(f"error: cannot write {self.path}: {self.failure}. {kept}", file=sys.stderr, flush=True)
                self.communicator.abort(OutputError.exit_status)


class Source(io.BufferedReader):
    """A file for HDF5 to read. It remembers a failure of the system, which HDF5 may report as damage."""

    failure: OSError | None = None

    def readinto(self, buffer: Any, /) -> int:
        try:
            return super().readinto(buffer)
        except OSError as error:
            self.failure = error
            raise


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    """Open a file of a format that this version knows. Raises UnreadableFileError or DamagedFileError.

    Python opens the file: HDF5 refuses one that this process already has open with other flags.
    """
    try:
        with accessing(path), Source(io.FileIO(path)) as source:
            try:
                with h5py.File(source, "r") as file:
                    version = file.attrs["format_version"]
                    if version > FORMAT_VERSION:
                        raise InputError(f"{path}: has format {version}, from a pyhst newer than this one")
                    yield file
            finally:
                if source.failure:
                    raise source.failure
    except InputError:
        raise
    except DAMAGE as error:
        raise DamagedFileError(f"{path}: is damaged: {error}") from error


def read_attributes(node: Any) -> dict[str, Any]:
    """The attributes of a file or group as Python's own types."""
    values = {name: np.asarray(value).tolist() for name, value in node.attrs.items()}
    return {name: value.decode() if isinstance(value, bytes) else value for name, value in values.items()}
