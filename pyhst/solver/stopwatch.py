"""Wall time by stage."""

from time import perf_counter


class Stopwatch:
    """`with stopwatch("stage"):` adds the block's time, less that of inner ones, to `seconds["stage"]`."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._stages: list[str] = []
        self._since = 0.0

    def __call__(self, stage: str) -> "Stopwatch":
        self._book()
        self._stages.append(stage)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._book()
        self._stages.pop()

    def _book(self) -> None:
        now = perf_counter()
        if self._stages:
            self.seconds[self._stages[-1]] = self.seconds.get(self._stages[-1], 0.0) + now - self._since
        self._since = now
