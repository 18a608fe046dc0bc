"""`python -m pyhst` is the `pyhst` command."""

from pyhst.cli import main

main(prog_name="pyhst")
