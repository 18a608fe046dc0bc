"""Time averages of stationary shear turbulence, with their standard errors.

pyhst run cases/stationary_shear.toml -o runs/shear
python examples/shear_statistics.py runs/shear
"""

import sys

import numpy as np

import pyhst

# The first eighth of the run is its start. The rest is cut into blocks, whose scatter gives the errors.
BLOCKS = 7

run = pyhst.open_run(sys.argv[1])
shear, width = run.case.flow.shear, run.case.domain.size[1]
samples = list(run.analyses)[len(run.analyses) // 8 :]
names = ("reynolds_stress", "plane_mean_stress", "production", "dissipation", "numerical_dissipation")
series = {name: np.array([sample[name] for sample in samples]) for name in names}


def statistics(rows: np.ndarray) -> dict[str, float]:
    stress, uniform, production, dissipation, numerical = (series[name][rows].mean(axis=0) for name in names)
    # Modes that are uniform in x and y belong to the mean flow, and are left out of the stresses.
    stress = stress - np.diag(uniform)
    energy = np.trace(stress)
    return {
        "q^2/(S l_y)^2": energy / (shear * width) ** 2,
        "S q^2/eps": shear * energy / dissipation,
        "-<uw>/q^2": -stress[0, 2] / energy,
        "b_uu": stress[0, 0] / energy - 1 / 3,
        "b_vv": stress[1, 1] / energy - 1 / 3,
        "b_ww": stress[2, 2] / energy - 1 / 3,
        "uniform modes/q^2": uniform.sum() / energy,
        "production/dissipation": production / dissipation,
        "numerical share": numerical / (dissipation + numerical),
    }


rows = np.arange(len(samples))
jackknife = [statistics(np.setdiff1d(rows, block)) for block in np.array_split(rows, BLOCKS)]
for name, value in statistics(rows).items():
    error = np.sqrt(BLOCKS - 1) * np.std([each[name] for each in jackknife])
    print(f"{name:24}{value:9.4f} +- {error:.4f}")
