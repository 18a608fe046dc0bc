"""What the launcher does about missing system packages, and its lock. Nothing is installed here."""

import errno
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tools import prepare

HEADERS = f"python{sys.version_info.major}.{sys.version_info.minor}-devel"


@pytest.fixture
def commands(monkeypatch):
    """Those run by a user at a terminal, on a machine with dnf that lacks Python's headers."""
    issued = []
    for name in (*prepare.MODULE_VARIABLES, "PYHST_SUDO"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(prepare, "missing_system_packages", lambda: ["Python's headers"])
    monkeypatch.setattr(prepare, "run", lambda *command: issued.append(" ".join(command)))
    monkeypatch.setattr("shutil.which", lambda name: name in ("dnf", "sudo"))
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("os.isatty", lambda descriptor: True)
    return issued


def test_at_a_terminal_it_installs_the_headers_of_this_python(commands):
    prepare.install_system_packages()
    assert commands == [f"sudo dnf install -y {HEADERS}"]


def test_beside_a_module_system_it_says_what_to_load(commands, monkeypatch):
    monkeypatch.setenv("LMOD_CMD", "lmod")
    with pytest.raises(SystemExit, match="module load"):
        prepare.install_system_packages()
    assert commands == []


def test_without_a_terminal_sudo_must_be_asked_for(commands, monkeypatch):
    monkeypatch.setattr("os.isatty", lambda descriptor: False)
    with pytest.raises(SystemExit, match=f"sudo dnf install {HEADERS}"):
        prepare.install_system_packages()
    assert commands == []
    monkeypatch.setenv("PYHST_SUDO", "yes")
    prepare.install_system_packages()
    assert commands == [f"sudo dnf install -y {HEADERS}"]


@pytest.fixture
def without_flock(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", refuse)
    monkeypatch.setattr(prepare, "HEARTBEAT_SECONDS", 0.02)


def test_without_flock_one_process_builds_and_the_others_wait(without_flock, tmp_path):
    product, builds = tmp_path / "product", []

    def make():
        builds.append(product)
        time.sleep(0.1)
        product.touch()

    def start(_):
        prepare.ensure(product, tmp_path / "stamp", "sources", make)
        return product.exists()

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(start, range(4)))
    assert len(builds) == 1
    assert not (tmp_path / "pyhst.busy").exists()


def test_the_lock_of_a_killed_process_is_taken_over(without_flock, tmp_path, monkeypatch):
    monkeypatch.setattr(prepare, "ABANDONED_SECONDS", 0.05)
    (tmp_path / "pyhst.busy").mkdir()
    prepare.ensure(tmp_path / "product", tmp_path / "stamp", "sources", (tmp_path / "product").touch)
    assert (tmp_path / "product").exists()


def test_a_script_gets_the_optional_libraries_without_the_development_ones(monkeypatch):
    fingerprints = []
    monkeypatch.setattr(prepare, "ensure", lambda product, stamp, text, make: fingerprints.append(text))
    monkeypatch.setattr("os.execv", lambda *arguments: None)
    monkeypatch.setattr("os.environ", {})
    prepare.main(["script.py"])
    assert [name in fingerprints[0] for name in ("xarray", "CoolProp", "pytest")] == [True, True, False]
