"""Wall time by stage."""

from time import perf_counter


class Stopwatch:
    """`with stopwatch("stage"):` adds the time of the block to `seconds["stage"]`. Blocks do not nest."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._stage, self._start = "", 0.0

    def __call__(self, stage: str) -> "Stopwatch":
        self._stage = stage
        return self

    def __enter__(self) -> None:
        self._start = perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds[self._stage] = self.seconds.get(self._stage, 0.0) + perf_counter() - self._start
