"""The two ways in which a run fails, each with its exit status."""

from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. `problems` holds one message for each mistake, naming its key and cause."""

    exit_status = 2

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        super().__init__("\n".join(self.problems))


class SolutionError(RuntimeError):
    """The solution failed. Every rank raises it, with the same field, global cell and step."""

    exit_status = 3

    def __init__(
        self, cause: str, field: str, cell: tuple[int, int, int] | None, step: int, advice: str
    ) -> None:
        self.cause, self.field, self.cell, self.step, self.advice = cause, field, cell, step, advice
        place = "" if cell is None else f", cell {list(cell)}"
        super().__init__(f"{cause} (field {field}{place}, step {step}). {advice}")
