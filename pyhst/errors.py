"""The two ways in which a run fails, each with its exit status."""

from collections.abc import Iterable

MOST_PROBLEMS = 20
LONGEST_MESSAGE = 1000


def shortened(message: str) -> str:
    """A message may quote a value of any length. Its two ends hold the key and the cause."""
    half = LONGEST_MESSAGE // 2
    return message if len(message) <= LONGEST_MESSAGE else f"{message[: half - 5]} ... {message[-half:]}"


class InputError(ValueError):
    """Bad input. `problems` holds one message for each mistake, naming its key and cause."""

    exit_status = 2

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(problems)
        if len(self.problems) > MOST_PROBLEMS:
            self.problems[MOST_PROBLEMS:] = [f"There are more mistakes than these {MOST_PROBLEMS}."]
        self.problems = list(map(shortened, self.problems))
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
