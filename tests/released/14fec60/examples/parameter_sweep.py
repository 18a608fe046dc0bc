"""A sweep over the gas temperature: three runs of a still droplet, their constants, and one report.

tools/python examples/parameter_sweep.py [DIRECTORY]      (about 20 seconds)
"""

import sys
from pathlib import Path

import pyhst
from pyhst.diagnostics.report import fit_evaporation, write_report

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/sweep")

runs = []
for temperature in (500, 600, 700):
    settings = {
        "gas.temperature": temperature,
        "liquid.temperature": "wet-bulb",
        "time.end": 3e-4,
        "output.diagnostics_every": 3e-5,
    }
    case = pyhst.load_case(pyhst.bundled_cases()["still_droplet"], settings)
    pyhst.Simulation(case, output=folder / f"{temperature}K").run()

    runs.append(pyhst.open_run(folder / f"{temperature}K"))
    fit = fit_evaporation(runs[-1])
    print(f"{temperature} K: B_M = {fit.spalding:.3f}, K = {fit.constant:.3e} m2/s")

print("Wrote", write_report(runs, folder / "report.html"))
