"""The polynomials that the kernels evaluate, against the Python models that they stand for."""

import numpy as np
import pytest
from running import small_case

from pyhst import _core, thermo
from pyhst.solver.phase_change.tables import MODEL_LAWS, Tables, covering_range


class Mixed(thermo.VPa):
    def viscosity(self, temperature, vapour_fraction, pressure):
        return super().viscosity(temperature, vapour_fraction, pressure) / (
            1 + 0.5 * np.asarray(vapour_fraction)
        )


def evaluate(gas, law, temperature, vapour, pressure):
    tables, values = Tables(gas, None), np.empty_like(temperature)
    span = covering_range(temperature.min(), temperature.max(), gas.temperature)
    constants, table = tables.gas_constants(*span, pressure, 0.0), tables.gas_table(*span, pressure)
    _core.properties.evaluate_law(constants, table, law, temperature, vapour, values)
    return values


@pytest.mark.parametrize("model", [thermo.CP, thermo.VPrho, thermo.VPa, Mixed])
def test_the_kernels_agree_with_the_gas_model(model):
    gas = model.from_case(small_case(liquid__vapour_heat_capacity=2500.0))
    generator = np.random.default_rng(0)
    state = generator.uniform(300, 1000, 200), generator.uniform(0, 1, 200), 5.137e6
    for number, law in enumerate(MODEL_LAWS, start=1):
        np.testing.assert_allclose(evaluate(gas, number, *state), getattr(gas, law)(*state), rtol=1e-5)
    excess = gas.heat_capacity(state[0], 1.0, state[2]) - gas.heat_capacity(state[0], 0.0, state[2])
    np.testing.assert_allclose(evaluate(gas, 5, *state), excess, rtol=1e-8)


def test_the_saturation_table_agrees_with_the_law():
    case = small_case()
    gas, law = thermo.gas_model(case), thermo.saturation_law(case)
    table, span = Tables(gas, law).saturation_table(300.0, 800.0)
    assert span[1] == law.critical_temperature
    parts = np.arange(table.shape[1] - 10)
    temperature = span[0] + (parts + 0.4) / table.shape[1] * (span[1] - span[0])
    fitted = gas.gas_constant * np.exp(np.polynomial.polynomial.polyval(0.4, table[:, parts]))
    np.testing.assert_allclose(fitted, law.pressure(temperature), rtol=1e-8)
