"""The ranks of a run. A single rank needs no MPI library."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyhst.errors import InputError
from pyhst.grid.launcher import NO_MPI, OWN_MPI, foreign_launcher, is_only_rank, load_embedded_library
from pyhst.grid.launcher import launched_by_mpi as launched_by_mpi

Value = TypeVar("Value")
Numbers = TypeVar("Numbers", float, NDArray[Any])


@dataclass
class Traffic:
    """What this rank has sent to single others, and the collective operations that it has joined."""

    messages: int = 0
    bytes: int = 0
    collectives: int = 0

    @contextmanager
    def uncounted(self) -> Iterator[None]:
        before = dict(vars(self))
        yield
        vars(self).update(before)


class Communicator:
    """Collective operations over an mpi4py communicator, or over this process alone."""

    def __init__(self, mpi: Any = None, traffic: Traffic | None = None) -> None:
        self.mpi, self.traffic = mpi, traffic or Traffic()
        self.rank: int = 0 if mpi is None else mpi.rank
        self.size: int = 1 if mpi is None else mpi.size

    def __repr__(self) -> str:
        return f"Communicator(rank {self.rank} of {self.size})"

    def sum(self, values: Numbers) -> Numbers:
        return self._reduce(values, "SUM")

    def max(self, values: Numbers) -> Numbers:
        return self._reduce(values, "MAX")

    def min(self, values: Numbers) -> Numbers:
        return self._reduce(values, "MIN")

    def gather(self, value: Value) -> list[Value]:
        """Every rank's value on rank 0, and an empty list elsewhere."""
        return [value] if self.size == 1 else self.mpi.gather(value) or []

    def allgather(self, value: Value) -> list[Value]:
        self.traffic.collectives += self.size > 1
        return [value] if self.size == 1 else list(self.mpi.allgather(value))

    def deal(self, values: list[Value]) -> list[Value]:
        """Give each rank its entry of `values`, and return the entry that each has given this one."""
        self.traffic.collectives += self.size > 1
        return values if self.size == 1 else list(self.mpi.alltoall(values))

    def broadcast(self, value: Value, root: int = 0) -> Value:
        shared: Value = value if self.size == 1 else self.mpi.bcast(value, root)
        return shared

    def barrier(self) -> None:
        if self.size > 1:
            self.mpi.Barrier()

    def abort(self, status: int) -> NoReturn:
        """End every rank."""
        if self.size > 1:
            self.mpi.Abort(status)
        raise SystemExit(status)

    def split(self, group: int, order: int) -> "Communicator":
        return self if self.size == 1 else Communicator(self.mpi.Split(group, order), self.traffic)

    def send(self, values: NDArray[Any], rank: int, tag: int = 0) -> Any:
        """A request to `wait` for. The array must be contiguous."""
        self.traffic.messages += 1
        self.traffic.bytes += values.nbytes
        return self.mpi.Isend(values, rank, tag)

    def receive(self, values: NDArray[Any], rank: int, tag: int = 0) -> Any:
        return self.mpi.Irecv(values, rank, tag)

    def wait(self, requests: list[Any]) -> None:
        from mpi4py import MPI

        MPI.Request.Waitall(requests)

    def exchange(self, outgoing: list[NDArray[Any]], incoming: list[NDArray[Any]]) -> None:
        """Send `outgoing[rank]` to each rank, and fill `incoming[rank]` from it. Both may be views."""
        others = [rank for rank in range(self.size) if rank != self.rank]
        buffers = {rank: np.empty_like(incoming[rank], order="F") for rank in others}
        requests = [self.receive(buffers[rank], rank) for rank in others]
        requests += [self.send(np.asfortranarray(outgoing[rank]), rank) for rank in others]
        incoming[self.rank][...] = outgoing[self.rank]
        if others:
            self.wait(requests)
        for rank in others:
            incoming[rank][...] = buffers[rank]

    def _reduce(self, values: Numbers, operation: str) -> Numbers:
        if self.size == 1:
            return values
        from mpi4py import MPI

        self.traffic.collectives += 1
        result = np.array(values, order="C")
        self.mpi.Allreduce(MPI.IN_PLACE, result, getattr(MPI, operation))
        reduced: Numbers = result if isinstance(values, np.ndarray) else result.item()
        return reduced


def world() -> Communicator:
    """All ranks of the job."""
    if not launched_by_mpi() or is_only_rank():
        return Communicator()
    if launcher := foreign_launcher():
        raise InputError(f"{launcher} cannot start pyhst's embedded MPICH. {OWN_MPI}")
    load_embedded_library()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(f"MPI did not load: {str(error).splitlines()[0]}. {NO_MPI}") from None
    return Communicator(MPI.COMM_WORLD)
