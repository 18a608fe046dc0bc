"""The rate of a run, beside the point model's under several assumptions."""

import math

import numpy as np

import pyhst
from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.report.record import Record, finite_mean
from pyhst.diagnostics.report.scales import diffusion_time
from pyhst.thermo import gas_model, liquid_properties, saturation_law
from pyhst.thermo.from_case import point_model
from pyhst.thermo.point_droplet import Surroundings, pure_blend

from ..paper_campaign.measures import worst
from ..paper_campaign.tables import Row
from ..paper_campaign.timed import processor_seconds

# A droplet whose volume rises by this factor between two rows has merged.
MERGED = 1.05
# These are summed over the droplets, and the others averaged.
RATES = "rate", "model_seen", "model_box", "model_fresh", "model_unmerged"
SERIES = (
    "d2",
    "droplet_count",
    "gas_temperature",
    "interface_temperature",
    "gas_kinetic_energy",
    "layer_cells",
)
OF_DROPLETS = "rate", "model_seen", "model_box", "reynolds", "closeness"
ERRORS = "vapour_error", "heat_error", "kinetic_energy_error"


@np.errstate(all="ignore")
def measure(run: pyhst.Run) -> dict[str, list[Row]]:
    """The run's rows of the tables `results`, `histories` and `droplets`."""
    record = Record(run)
    columns, time = droplet_columns(record), record.droplets("time")
    intact, times = is_intact(record), np.unique(time)[1:]
    histories = [history_row(record, columns, intact, each) for each in times]
    late = [row for row, inside in zip(histories, record.in_window(times), strict=True) if inside]
    result = {name: finite_mean([row[name] for row in late]) for name in late[0] if name != "time"}
    result |= {name: worst(record.series(name)) for name in ERRORS} | {
        "first_count": len(run.case.droplet),
        "last_count": record.series("droplet_count")[-1],
        "processor_seconds": processor_seconds(run.directory),
    }
    return {"results": [result], "histories": histories, "droplets": droplet_rows(record, columns, intact)}


def droplet_rows(record: Record, columns: dict[str, Array], intact: Array) -> list[Row]:
    """The means of each intact droplet over each of the run's last two quarters."""
    time, identity, found = record.droplets("time"), record.droplets("identity"), []
    for quarter in np.array_split(np.unique(time)[1:], 4)[2:]:
        for number in identity[intact & (time == quarter[-1])]:
            rows = (identity == number) & np.isin(time, quarter)
            found.append(
                {"time": float(quarter.mean()) / diffusion_time(record), "identity": number}
                | {name: finite_mean(columns[name][rows]) for name in OF_DROPLETS}
            )
    return found


def droplet_columns(record: Record) -> dict[str, Array]:
    """For each row of droplets.csv. Rates are in units of rho_g D d_0."""
    case, diameter, slip = record.case, record.droplets("diameter"), record.droplets("slip_velocity")
    assert case.liquid
    gas, each = gas_model(case), np.ones_like(diameter)
    model = point_model(case, gas, pure_blend(gas, saturation_law(case), liquid_properties(case, gas)))

    def in_box(values: Array) -> Array:
        return np.asarray(np.interp(record.droplets("time"), record.time, values))

    def modelled(diameters: Array, surface: Array, temperature: Array, vapour: Array) -> Array:
        around = Surroundings(temperature, vapour[:, None], case.gas.pressure, slip)
        return model.rates(diameters, surface, each[:, None], around).evaporation

    box = in_box(record.series("gas_temperature")), in_box(mean_vapour(record))
    fresh = [
        each * value for value in (case.liquid.temperature, case.gas.temperature, case.gas.vapour_fraction)
    ]
    unmerged = record.diameter * np.sqrt(in_box(record.series("d2")))
    rates = (
        record.droplets("evaporation_rate"),
        record.droplets("model_evaporation_rate"),
        modelled(diameter, record.droplets("surface_temperature"), *box),
        modelled(diameter, *fresh),
        modelled(unmerged, *fresh) * (diameter / unmerged) ** 3,
    )
    unit = record.density * record.diffusivity * record.diameter
    return {name: rate / unit for name, rate in zip(RATES, rates, strict=True)} | {
        "reynolds": record.droplets("reynolds"),
        "slip": slip,
        "closeness": diameter / record.droplets("nearest_distance"),
    }


def mean_vapour(record: Record) -> Array:
    return record.series("vapour_mass") / record.series("gas_mass")


def is_intact(record: Record) -> Array:
    """Whether each row is of one of the first droplets, and before any merger of it."""
    identity, volume = record.droplets("identity"), record.droplets("volume")
    intact = np.zeros(len(identity), dtype=bool)
    for number in range(1, len(record.case.droplet) + 1):
        rows = np.flatnonzero(identity == number)
        intact[rows] = np.cumsum(volume[rows] > MERGED * np.append(math.inf, volume[rows[:-1]])) == 0
    return intact


def history_row(record: Record, columns: dict[str, Array], intact: Array, time: float) -> Row:
    """Rates of all the liquid are per first droplet, and those of the intact droplets per such droplet."""
    rows, count = record.droplets("time") == time, len(record.case.droplet)
    row = {"time": time / diffusion_time(record)}
    row |= {name: float(np.nansum(columns[name][rows])) / count for name in RATES}
    row |= {f"intact_{name}": finite_mean(values[rows & intact]) for name, values in columns.items()}
    del row["intact_model_unmerged"]
    spheres = count * math.pi * record.diameter**2 * record.series("d2")
    series = {name: record.series(name) for name in SERIES} | {
        "vapour_fraction": mean_vapour(record),
        "total_area_ratio": record.series("interface_area") / spheres,
    }
    row |= {name: float(np.interp(time, record.time, values)) for name, values in series.items()}
    return row | {"intact_count": float((rows & intact).sum())}
