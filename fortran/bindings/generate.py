"""Write the f2py layer of the kernels: `generate.py OUTPUT_DIRECTORY SOURCE...`.

f2py copies an intent(in) array silently when its order or type is wrong, but refuses to do so for
intent(inout). So every array is presented to it as intent(inout), and a mismatch is an error.
Only intent(out) scalars and arrays of a fixed size are returned.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy.f2py

KINDS = {"wp": "8", "int8": "1", "int32": "4", "int64": "8"}


def f2py(directory: Path, *arguments: str) -> None:
    command = [sys.executable, "-m", "numpy.f2py", "--quiet", *arguments]
    subprocess.run(command, cwd=directory, check=True, stdout=subprocess.DEVNULL)


def public_subroutines(source: str) -> str:
    """A module cut down to the argument declarations of its public subroutines."""
    source = re.sub(r"&\s*\n\s*", "", re.sub(r"!.*", "", source))
    public = re.findall(r"\w+", " ".join(re.findall(r"^\s*public\s*::(.*)", source, re.MULTILINE)))
    lines = [re.findall(r"^module \w+", source, re.MULTILINE)[0], "contains"]
    pattern = r"^ *(?:pure )?(subroutine (\w+)\(.*?\))(.*?)(?:^ *contains|end subroutine)"
    for heading, name, body in re.findall(pattern, source, re.MULTILINE | re.DOTALL):
        if name in public:
            declarations = [in_place(line) for line in body.splitlines() if "intent(" in line]
            lines += [heading, *declarations, "end subroutine"]
    return "\n".join([*lines, "end module\n"])


def in_place(declaration: str) -> str:
    attributes, names = declaration.split("::")
    attributes = re.sub(r",\s*(contiguous|target)", "", attributes)
    attributes = re.sub(r"\b(wp|int\d+)\b", lambda kind: KINDS[kind[0]], attributes)
    lines = []
    for name, shape in re.findall(r"(\w+)(\([^)]*\))?", names):
        own = attributes.replace("intent(in)", "intent(inout)") if shape else attributes
        if ":" in shape:
            own = own.replace("intent(out)", "intent(inout)")
        # Lower bounds of assumed shapes are the kernel's own business.
        lines.append(f"{own}:: {name}{re.sub(r'[^(,]*:(?=[,)])', ':', shape)}")
    return "\n".join(lines)


def main(directory: Path, sources: list[Path]) -> None:
    interfaces = "".join(public_subroutines(source.read_text()) for source in sources)
    (directory / "interfaces.f90").write_text(interfaces)
    f2py(directory, "interfaces.f90", "-m", "_core", "--lower")
    shutil.copy(Path(numpy.f2py.get_include()) / "fortranobject.c", directory)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(argument) for argument in sys.argv[2:]])
