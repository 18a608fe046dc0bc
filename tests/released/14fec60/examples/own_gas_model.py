"""A gas model of one's own, run in the simulation and checked against the one-dimensional solver.

tools/python examples/own_gas_model.py      (a few seconds)
"""

import pyhst
from pyhst.thermo import VPa
from pyhst.validation import solve_droplet


class FullerGas(VPa):
    """Diffusivity rises as T^1.75, as in Fuller's correlation, and the vapour conducts heat 30 % worse."""

    def diffusivity(self, temperature, vapour_fraction, pressure):
        return self.initial_diffusivity * (temperature / self.temperature) ** 1.75 * self.pressure / pressure

    def conductivity(self, temperature, vapour_fraction, pressure):
        return super().conductivity(temperature, vapour_fraction, pressure) * (1 - 0.3 * vapour_fraction)


case = pyhst.load_case(pyhst.bundled_cases()["still_droplet"], {"time.end": 3e-4})
for model in (VPa, FullerGas):
    gas = model.from_case(case)
    simulation = pyhst.Simulation(case, gas_model=gas).run()
    d2 = simulation.diagnostics.series_row()["d2"]
    print(f"{model.__name__}: d2 = {d2:.5f}, one-dimensional {solve_droplet(case, gas_model=gas).d2[-1]:.5f}")
