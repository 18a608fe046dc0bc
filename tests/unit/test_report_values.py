"""The numbers behind the report, on runs whose answers are known."""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from report_samples import CONSTANTS, DIFFUSIVITY, write_run

from pyhst.diagnostics.report import conservation, evaporation, fit_evaporation, interface, page, surface
from pyhst.diagnostics.report.record import Record


def test_the_fit_leaves_out_the_spin_up_and_the_transient(tmp_path):
    fit = fit_evaporation(write_run(tmp_path / "run"))
    assert fit.window == (7, 12)
    assert fit.constant == pytest.approx(0.01)
    assert fit.droplet_constants == pytest.approx(dict(zip((1, 2, 3), CONSTANTS, strict=True)))


def test_the_estimates_of_a_run(tmp_path):
    """With B_M = 2.16, Re_d = 100 and Sc = 1.66: K_0 = 0.699968 D, Sh_RM = 7.474367, ln(1 + B) = 1.150572."""
    fit = fit_evaporation(write_run(tmp_path / "run"))
    damkoehler = 2 * 5.474367 * 2 * 1.150572 * DIFFUSIVITY  # the eddy time is 0.125^(-1/3) = 2
    assert fit.enhancement == pytest.approx(0.01 / (0.699968 * DIFFUSIVITY), rel=1e-5)
    assert fit.laminar_constant / fit.stagnant_constant == pytest.approx(7.474367 / 2)
    assert fit.estimated_sherwood == pytest.approx(7.474367 * 1.150572 * 3.16 / 2.16, rel=1e-5)
    assert fit.damkoehler == pytest.approx(damkoehler, rel=1e-5)
    assert fit.turbulent_constant / fit.laminar_constant == pytest.approx(0.74 / damkoehler**0.115, rel=1e-5)
    assert fit.deformation_time_ratio == pytest.approx(0.02 * 0.01)  # We_S K / (S d_0^2)


def test_a_planar_run_gets_no_estimates_for_spheres(tmp_path):
    fit = fit_evaporation(write_run(tmp_path / "run", **{"domain.cells": [160, 1, 80]}))
    assert fit.constant == pytest.approx(0.01)
    assert math.isnan(fit.enhancement)
    assert math.isnan(fit.laminar_constant)


def test_the_diameter_figure_shows_diffusion_time_and_the_fitted_line(tmp_path):
    axes = evaporation.diameter([Record(write_run(tmp_path / "run"))]).figure.axes[0]
    simulation, fitted = (line.get_xydata() for line in axes.lines[:2])
    assert simulation[-1] == pytest.approx([10 * DIFFUSIVITY, 0.85])
    assert fitted == pytest.approx(np.array([[0, 0.95], [10 * DIFFUSIVITY, 0.85]]))


def test_conservation_errors_count_from_the_release(tmp_path):
    errors = conservation.errors(Record(write_run(tmp_path / "run")))
    assert np.nanmax(np.abs(errors["total mass error"])) < 1e-15
    assert errors["vapour balance error"][-1] == pytest.approx(-0.05)


def test_densities_on_different_bins_keep_their_probability():
    samples = {
        "joint_pdf": np.array([np.full((2, 2), 1.0), np.full((2, 2), 0.25)]),
        "joint_pdf_curvature_edges": np.array([[0, 0.5, 1], [1, 2, 3]]),
        "joint_pdf_mass_flux_edges": np.array([[0, 0.5, 1], [0, 1, 2]]),
    }
    density, across, up = interface.mean_joint_pdf(SimpleNamespace(samples=samples.get))
    assert np.diff(across) @ density @ np.diff(up) == pytest.approx(1)
    assert [density[0, 0], density[0, -1], density[-1, 0]] == pytest.approx([0.5, 0, 0.125])


def test_discs_lie_in_the_tangent_plane():
    normals = np.array([[0, 0, 1], [0.6, -0.8, 0]])
    offsets = surface.tangent_discs(2 * normals, normals, 0.1) - 2 * normals[:, None]
    assert np.einsum("pci,pi->pc", offsets, normals) == pytest.approx(0)
    assert np.linalg.norm(offsets, axis=2) == pytest.approx(0.1)


def test_runs_of_one_name_are_told_apart():
    assert page.labels([Path("a/x"), Path("a/y")]) == ["x", "y"]
    assert page.labels([Path("a/run"), Path("b/run"), Path("b/run")]) == ["a/run", "b/run", "b/run"]
