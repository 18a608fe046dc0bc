"""The solver fits polynomials to the models, so a script that changes one must be told."""

import numpy as np
import pytest
from running import small_case

import pyhst
from pyhst import InputError, Simulation
from pyhst.thermo import LiquidModel, SaturationLaw, VPa, saturation_law

CASE = small_case(domain__scale=0.5, time__max_steps=4)


@pytest.fixture
def script():
    """Its models, and a variable that they read."""
    outside = {"scale": 1.0}

    class Scaled(SaturationLaw):
        scale, calls, original = 1.0, 0, saturation_law(CASE)
        critical_temperature = original.critical_temperature

        def pressure(self, temperature):
            self.calls += 1
            return self.scale * outside["scale"] * self.original.pressure(temperature)

    class Gas(VPa):
        pass

    liquid = LiquidModel.from_case(CASE)
    liquid.temperature_range = [400.0, 450.0]
    return {"gas_model": Gas.from_case(CASE), "saturation_law": Scaled(), "liquid_model": liquid}, outside


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("saturation_law.scale = 0.5", r"saturation_law: pressure\(\) of Scaled"),
        ("saturation_law.original.critical_pressure *= 1.001", r"saturation_law: pressure\(\)"),
        ("saturation_law.critical_temperature = 460.0", "saturation_law: critical_temperature"),
        ("outside['scale'] = 0.5", r"saturation_law: pressure\(\)"),
        ("gas_model.viscosity_exponent = 1.0", r"gas_model: viscosity\(\), conductivity\(\) of Gas"),
        ("gas_model.vapour_molar_mass = 0.1", "gas_model: vapour_molar_mass"),
        ("type(gas_model).diffusivity = lambda self, t, y, p: 1e-6 + 0 * t", r"gas_model: diffusivity\(\)"),
        ("liquid_model.initial_conductivity *= 2", r"liquid_model: conductivity\(\)"),
        ("liquid_model.initial_latent_heat *= 2", "liquid_model: initial_latent_heat"),
        ("liquid_model.temperature_range[1] = 440.0", "liquid_model: temperature_range"),
        ("liquid_model.latent_heat = lambda t: 4e5 - 500 * t", r"liquid_model: latent_heat\(\)"),
    ],
)
def test_a_change_is_refused_before_the_next_step(script, change, message):
    models, outside = script
    simulation = Simulation(CASE, **models)
    with pytest.raises(InputError, match=message):
        simulation.run(lambda _: exec(change, models | {"outside": outside}))
    for action in (simulation.step, simulation.run, lambda: simulation.set_field("temperature", 600.0)):
        with pytest.raises(InputError, match=message):
            action()
    assert simulation.steps == 1


def test_the_cases_own_models_cannot_be_changed_or_replaced_either(script):
    simulation = Simulation(CASE)
    with pytest.raises(AttributeError, match="saturation_law cannot be replaced"):
        simulation.saturation_law = script[0]["saturation_law"]
    simulation.solver.gas.initial_viscosity *= 2
    with pytest.raises(InputError, match="gas_model: initial_viscosity of VPa"):
        simulation.step()


def test_a_run_goes_on_once_the_change_is_undone_and_follows_it_when_resumed(script, tmp_path):
    law = script[0]["saturation_law"]
    whole = Simulation(CASE, tmp_path / "whole", saturation_law=law).run()
    undone, resumed = (Simulation(CASE, output, saturation_law=law) for output in (None, tmp_path / "run"))
    for simulation in (undone, resumed):
        with pytest.raises(InputError, match="saturation_law"):
            simulation.run(pyhst.Callback(lambda _: setattr(law, "scale", 0.5), steps=2))
        law.scale = 1.0
    np.testing.assert_array_equal(undone.run().field("temperature"), whole.field("temperature"))

    rate = whole.diagnostics.series_row()["evaporation_rate"]
    law.scale = 0.5
    whole.close()  # has nothing left to write, so it does not mind
    resumed = Simulation.resume(tmp_path / "run", saturation_law=law)
    assert resumed.steps == 2
    assert resumed.run().diagnostics.series_row()["evaporation_rate"] < 0.7 * rate
