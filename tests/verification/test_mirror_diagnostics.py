"""A state and its mirror image have the same diagnostics, but for signs and places."""

from functools import cache

import numpy as np
import pytest
from measured_cases import make_solver

from pyhst.diagnostics import Diagnostics, interface_points
from pyhst.diagnostics.energy_account import take_sample
from pyhst.diagnostics.turbulence import measure_budget

OPEN = {"x": ["inflow", "outflow"], "y": ["symmetry", "outflow"], "z": ["wall", "outflow"]}
SCENES = {
    "open": (
        (26, 12, 18),
        [((9.3, 0, 8.6), 9), ((20.2, 6.3, 10.7), 7)],
        {"flow.inflow": [0.3, 0.0, 0.0], "flow.gravity": [0.002, 0.0, -0.004], "domain.boundaries": OPEN},
    ),
    "channel": (
        (16, 14, 15),
        [((1.3, 12.4, 6.2), 8)],
        {"flow.gravity": [0.01, 0.02, -0.01], "domain.boundaries": {"z": ["wall", "symmetry"]}},
    ),
    # Some cells between these two are equally near to both.
    "sheared": ((24, 1, 22), [((7.3, 0.5, 10.6), 10), ((17.4, 0.5, 12.2), 7.5)], {"flow.shear": 0.03}),
}


def scene_solver(scene, axis=None):
    """Of the scene, or of its image along an axis."""
    cells, droplets, settings = SCENES[scene]
    signs, settings = np.where(np.arange(3) == axis, -1, 1), dict(settings)
    for name in settings.keys() & {"flow.inflow", "flow.gravity"}:
        settings[name] = list(signs * settings[name])
    if "flow.shear" in settings:
        settings["flow.shear"] *= signs[0] * signs[2]
    sides = settings.get("domain.boundaries", {})
    settings["domain.boundaries"] = {name: pair[:: signs["xyz".index(name)]] for name, pair in sides.items()}
    settings["droplet"] = [
        {"centre": list((signs < 0) * cells + signs * np.array(centre)), "diameter": diameter}
        for centre, diameter in droplets
    ]
    return make_solver(cells, [], settings)


@cache
def advanced(scene):
    solver = scene_solver(scene)
    for _ in range(25):
        solver.step()
    # The image of the second layer of ghost faces is the third.
    solver.halos.fill_velocity(solver.momentum.velocity, depth=3)
    return solver


def image_of(scene, axis):
    """The state is copied, because the steps themselves are symmetric only to their truncation error."""
    solver, image = advanced(scene), scene_solver(scene, axis)
    scalars = solver.stored_scalars() | {"shear_offset": -solver.halos.offset % solver.grid.cells[0]}
    scalars["ambient_velocity"] = image.open_sides.ambient
    # Restoring builds the interface, and refills ghost cells that the second turn makes exact again.
    for turn in range(2):
        for name, field in vars(solver.state.droplets).items():
            getattr(image.state.droplets, name)[...] = np.flip(field, axis)
        image.droplets.balance.evaporation[...] = np.flip(solver.droplets.balance.evaporation, axis)
        image.state.pressure[...] = np.flip(solver.state.pressure, axis)
        for along, (component, own) in enumerate(
            zip(solver.state.velocity, image.state.velocity, strict=True)
        ):
            own[...] = (
                -np.roll(np.flip(component, axis), -1, axis) if along == axis else np.flip(component, axis)
            )
        if not turn:
            image.restore(scalars)
    return image


def measure(solver):
    diagnostics = Diagnostics(solver)
    budget = measure_budget(solver, diagnostics.reference)
    # Unlike kinetic_energy_error, its terms need no history.
    terms = dict(enumerate(take_sample(solver, budget, diagnostics.reference.viscosity)))
    return [diagnostics.series_row(), diagnostics.analysis(), terms, *diagnostics.droplet_rows()]


def reflected(table, axis, cells):
    """What the table would be in the mirror."""
    table, signs = dict(table), np.where(np.arange(3) == axis, -1.0, 1.0)
    place, speed = "xyz"[axis], "uvw"[axis]
    odd = {speed, f"slip_{speed}", f"force_{place}", f"momentum_{place}", f"slice_{speed}"}
    odd |= {"stress_uw", "shear_parameter", "gas_shear_parameter"} if axis != 1 else set()
    for name in odd & table.keys():
        table[name] = -table[name]
    for name in {place, "slice_y" * (axis == 1)} & table.keys():
        table[name] = cells[axis] - table[name]
    if "anisotropy" not in table:
        return table
    for name in ("reynolds_stress", "anisotropy"):
        table[name] = table[name] * np.outer(signs, signs)
    table["interface_points"] = (signs < 0) * cells + signs * table["interface_points"]
    table["interface_normals"] = signs * table["interface_normals"]
    for name in [name for name in table if name.startswith("slice_") and np.ndim(table[name]) == 2]:
        table[name] = table[name] if axis == 1 else np.flip(table[name], axis // 2)
    return table


def comparable(table, axis, is_image):
    """With the points in the order of their places, and only those faces of the slice that both have."""
    if "interface_points" not in table:
        return table
    order = np.argsort(table["interface_points"] @ [1, np.e, np.pi])
    listed = ("points", "normals", "mass_flux", "curvature", "identity")
    table = table | {f"interface_{name}": table[f"interface_{name}"][order] for name in listed}
    name = "slice_" + "uvw"[axis]
    across = table.pop(name)
    return table if axis == 1 else table | {name: np.delete(across, 0 if is_image else -1, axis // 2)}


@pytest.mark.parametrize("most_points", [4000, 60])
@pytest.mark.parametrize(
    ("scene", "axis"), [(scene, axis) for scene in SCENES for axis in range(3) if SCENES[scene][0][axis] > 1]
)
def test_every_column_and_key_is_that_of_the_mirror_image(scene, axis, most_points, monkeypatch):
    monkeypatch.setattr(interface_points, "MOST_POINTS", most_points)
    tables, images = measure(advanced(scene)), measure(image_of(scene, axis))
    assert "joint_pdf" in tables[1] and len(tables) == 3 + len(SCENES[scene][1])
    for table, image in zip(tables, images, strict=True):
        found = comparable(reflected(image, axis, SCENES[scene][0]), axis, is_image=True)
        for name, value in comparable(table, axis, is_image=False).items():
            tolerance = 1e-8 * np.abs(np.nan_to_num(value)).max() + 1e-14
            np.testing.assert_allclose(found[name], value, rtol=0, atol=tolerance, err_msg=str(name))
