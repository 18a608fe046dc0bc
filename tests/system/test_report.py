"""The page of real runs: finished or not, with droplets or without, alone or overlaid."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner
from running import small_case

import pyhst
from pyhst.cli import main
from pyhst.diagnostics.report import write_report

MARKUP = '<img src=x onerror="alert(1)"> & $x_{$'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)

    def all(self, tag, attribute):
        return [attributes[attribute] for name, attributes in self.elements if name == tag]


def single_phase_case():
    flow = {"shear": 1.0, "initial": {"kind": "kelvin", "wavenumber": [1, 1], "amplitude": 0.1}}
    domain = {"cells": [16, 1, 16], "size": [2 * np.pi] * 3}
    gas = {"density": 1.0, "viscosity": 0.01}
    return pyhst.Case.from_dict({"domain": domain, "flow": flow, "gas": gas, "time": {"end": 1.0}})


def test_overlay_of_a_run_in_progress_and_a_planar_one_without_droplets(tmp_path):
    simulation = pyhst.Simulation(small_case(), tmp_path / MARKUP)
    for _ in range(11):
        simulation.step()
    pyhst.Simulation(single_phase_case(), tmp_path / "_kelvin").run()

    result = CliRunner().invoke(main, ["report", str(tmp_path / MARKUP), str(tmp_path / "_kelvin")])
    simulation.close()

    assert result.exit_code == 0, result.output
    page = Page(tmp_path / MARKUP / "report.html")
    assert page.all("figure", "id") == [
        *("diameter", "shape", "mass-transfer", "temperatures", "constants", "sizes"),
        *("boundary-layers", "flux-shares", "joint-pdf", "vapour-statistics", "point-model"),
        *("energy", "stresses", "turbulence-scales", "spectra"),
        *("slices-1", "density-1", "interface-1", "slices-2", "conservation"),
    ]
    assert MARKUP in page.text
    assert not {"nan", "inf"} & set(page.text)
    # Nothing is fetched or run: each image is a whole SVG document inside the page.
    assert not {"script", "link"} & {tag for tag, _ in page.elements}
    assert all(link.startswith("#") for link in page.all("a", "href"))
    for source in page.all("img", "src"):
        image = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
        assert ElementTree.fromstring(image).tag.endswith("svg")


def test_a_run_that_has_only_its_case(tmp_path):
    (tmp_path / "case.toml").write_text(small_case().to_toml())
    page = Page(write_report([pyhst.open_run(tmp_path)], tmp_path / "report.html"))
    assert "none yet" in page.text
    assert page.all("figure", "id") == []


def test_a_report_that_cannot_be_made(tmp_path):
    (tmp_path / "case.toml").write_text(small_case().to_toml())
    with pytest.raises(pyhst.InputError, match="at least one run"):
        write_report([], tmp_path / "report.html")
    with pytest.raises(pyhst.InputError, match="cannot be written"):
        write_report([pyhst.open_run(tmp_path)], tmp_path / "missing" / "report.html")
    assert [path.name for path in tmp_path.iterdir()] == ["case.toml"]
