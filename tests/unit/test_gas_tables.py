"""The polynomials that the kernels evaluate, against the Python models that they stand for."""

import numpy as np
import pytest
from running import small_case

from pyhst import thermo
from pyhst.solver.scalars.phases import VAPOUR
from pyhst.solver.thermodynamics import laws
from pyhst.solver.thermodynamics.tables import MODEL_LAWS, Tables, covering_range


class Mixed(thermo.VPa):
    def viscosity(self, temperature, vapour_fraction, pressure):
        return super().viscosity(temperature, vapour_fraction, pressure) / (
            1 + 0.5 * np.asarray(vapour_fraction)
        )


def evaluate(gas, law, temperature, vapour, pressure):
    span = covering_range(temperature.min(), temperature.max(), gas.temperature)
    return Tables(gas).gas_laws(*span, pressure).evaluate(law, np.column_stack([temperature, vapour]))


@pytest.mark.parametrize("model", [thermo.CP, thermo.VPrho, thermo.VPa, Mixed])
def test_the_kernels_agree_with_the_gas_model(model):
    gas = model.from_case(small_case(liquid__vapour_heat_capacity=2500.0))
    generator = np.random.default_rng(0)
    state = generator.uniform(300, 1000, 200), generator.uniform(0, 1, 200), 5.137e6
    for name, law in MODEL_LAWS.items():
        np.testing.assert_allclose(evaluate(gas, law, *state), getattr(gas, name)(*state), rtol=1e-5)
    excess = gas.heat_capacity(state[0], 1.0, state[2]) - gas.heat_capacity(state[0], 0.0, state[2])
    np.testing.assert_allclose(evaluate(gas, laws.excess(VAPOUR), *state), excess, rtol=1e-8)


def test_the_saturation_table_agrees_with_the_law():
    case = small_case()
    gas, law = thermo.gas_model(case), thermo.saturation_law(case)
    table, span = Tables(gas, law).saturation_table(300.0, 800.0)
    assert span[1] == law.critical_temperature
    parts = np.arange(table.shape[1] - 10)
    temperature = span[0] + (parts + 0.4) / table.shape[1] * (span[1] - span[0])
    fitted = gas.gas_constant * np.exp(np.polynomial.polynomial.polyval(0.4, table[:, parts]))
    np.testing.assert_allclose(fitted, law.pressure(temperature), rtol=1e-8)
