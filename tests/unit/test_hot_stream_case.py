"""The set-up of the validation `hot-stream`."""

import pytest

from pyhst import InputError, thermo
from pyhst.validation import StreamGroups
from pyhst.validation.hot_stream import ROWS, hold_in_hot_stream, hot_stream_case


@pytest.mark.parametrize("groups", ROWS.values(), ids=ROWS)
def test_the_case_has_the_surface_and_the_gas_of_its_groups(groups):
    case = hot_stream_case(groups, 16, 10.0, flux=5.0)
    gas, surface = thermo.gas_model(case), case.liquid.temperature
    masses = gas.molar_mass, gas.vapour_molar_mass
    fraction = thermo.saturated_fraction(thermo.saturation_law(case), surface, gas.pressure, *masses)
    assert fraction == pytest.approx(groups.surface_fraction)
    # The steady solver's units are the radius and the far gas's heat capacity.
    units = {"density": 1, "viscosity": 0.5, "diffusivity": 0.5, "heat_capacity": 1000, "conductivity": 500}
    for law, unit in units.items():
        expected = unit * getattr(groups.gas_model(), law)(1 / groups.temperature_ratio, fraction, 1.0)
        assert getattr(gas, law)(surface, fraction, gas.pressure) == pytest.approx(expected), law


def test_what_cannot_be_simulated_or_measured_is_refused():
    with pytest.raises(InputError) as refusal:
        hold_in_hot_stream(StreamGroups(reynolds=50), cells=15, end=0)
    names = [problem.partition(":")[0] for problem in refusal.value.problems]
    assert names == ["viscosity_ratio", "surface_fraction", "temperature_ratio", "cells", "end"]
