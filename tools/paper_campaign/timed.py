"""`python -m tools.paper_campaign.timed DIR ARGUMENTS...` is pyhst, and adds its processor time to DIR's."""

import math
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

from pyhst.cli import main
from pyhst.io.files import OutputError, replace_text

FILE_NAME = "processor_seconds.txt"
SECONDS_BETWEEN_RECORDS = 10.0  # what a kill can take from the count


def processor_seconds(directory: Path) -> float:
    """Of all the starts of a run; NaN if it is not known."""
    try:
        return float((directory / FILE_NAME).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return math.nan


def keep_count(directory: Path, earlier: float, ended: threading.Event) -> None:
    is_last = False
    while not is_last:
        is_last = ended.wait(SECONDS_BETWEEN_RECORDS)
        with suppress(OutputError):  # the run itself reports a full disk
            # User and system time, with that of the ranks once they have ended.
            replace_text(directory / FILE_NAME, f"{earlier + sum(os.times()[:4]):.2f}\n")


def run_timed(directory: Path, arguments: list[str]) -> None:
    earlier, ended = processor_seconds(directory), threading.Event()
    if arguments[0] == "run" or not (directory / FILE_NAME).exists():
        earlier = 0.0
    counter = threading.Thread(target=keep_count, args=(directory, earlier, ended))
    counter.start()
    try:
        main(arguments, prog_name="pyhst")
    finally:
        ended.set()
        counter.join()


if __name__ == "__main__":
    run_timed(Path(sys.argv[1]), sys.argv[2:])
