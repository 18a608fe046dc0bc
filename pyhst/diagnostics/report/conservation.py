"""How well a run keeps its mass, its budgets and its divergence constraint."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyhst.diagnostics.alarms import ALARMS, BUDGET_ALARMS
from pyhst.diagnostics.correlations import Array
from pyhst.diagnostics.energy_account import LEAST_COURANT
from pyhst.diagnostics.report import scales
from pyhst.diagnostics.report.drawing import Plate, line, panels, run_legend
from pyhst.diagnostics.report.record import Record

ROUND_OFF = 1e-17  # drawn in place of zero on a logarithmic axis
CAPTIONS = {
    "divergence error": "The divergence error is the residual that the projection leaves.",
    "liquid mass error": "Mass errors are relative to the mass at the release.",
    "total mass error": "Mass errors are relative to the mass at the release.",
    "vapour balance error": "The vapour gained less the liquid lost is relative to the greatest loss.",
}
BUDGETS = {alarm.column.replace("_", " "): alarm for alarm in BUDGET_ALARMS}
CAPTIONS |= dict.fromkeys(
    BUDGETS,
    "A budget's error is the share that it leaves unexplained; a dotted line marks where a run warns.",
)


def warnings(record: Record) -> Iterator[str]:
    """About the worst row of each column that has passed its limit."""
    for alarm in ALARMS:
        values = record.series(alarm.column)
        if alarm.column == "kinetic_energy_error" and is_at_rest(record):
            continue
        if (alarm.size(values) > alarm.limit).any():
            worst = np.nanargmax(alarm.size(values))
            yield alarm.describe(values[worst], int(record.series("step")[worst]))


def is_at_rest(record: Record) -> bool:
    """Of a gas alone. Earlier versions stored the ratio of two round-off errors as its energy's error."""
    moved = 2 * record.series("kinetic_energy") * (record.series("dt") / record.case.domain.spacing) ** 2
    return not record.has_droplets and bool((moved < LEAST_COURANT**2).all())


def notices(record: Record) -> Iterator[str]:
    """What a reader must know of a run that is sound."""
    exits = record.exits
    if exits.share:
        yield f"{100 * exits.share:.3g} % of the liquid has left the box, and does not count as evaporated."
    if exits.is_estimated:
        yield "That is an estimate from the evaporation rate, as rows were stored without escaped_mass."
    if (exits.leaving & record.in_window(record.droplets("time"))).any():
        yield (
            "A droplet crosses a side in the window of the fit. K of all the liquid counts only its part "
            "in the box, so the droplets' own K is the better measure."
        )


def errors(record: Record) -> dict[str, Array]:
    """Each error that the run's physics defines, for every row of the series."""
    found = {"divergence error": record.series("divergence_error")}
    for name, alarm in BUDGETS.items():
        if np.isfinite(values := record.series(alarm.column)).any():
            found[name] = values
    if not record.has_droplets:
        return found
    released = np.isfinite(record.series("d2"))
    liquid, gas, vapour = (
        np.where(released, record.series(f"{name}_mass"), np.nan) for name in ("liquid", "gas", "vapour")
    )
    if record.case.is_vented:
        gas, vapour = gas + record.series("removed_gas_mass"), vapour + record.series("removed_vapour_mass")
    first = released.argmax()
    lost = liquid[first] - liquid
    if record.case.physics.evaporation == "none" and not record.exits.is_estimated:
        found["liquid mass error"] = (lost - np.cumsum(record.exits.masses)) / liquid[first]
    if record.case.domain.closed:
        found["total mass error"] = (gas - gas[first] - lost) / (liquid[first] + gas[first])
        if record.has_vapour and (largest := np.nanmax(np.abs(lost))) > 0:
            found["vapour balance error"] = (vapour - vapour[first] - lost) / largest
    return found


def plates(records: Sequence[Record]) -> Iterator[Plate]:
    records = [record for record in records if record.time.size]
    if not records:
        return
    found = [errors(record) for record in records]
    names = list(dict.fromkeys(name for each in found for name in each))
    figure, axes = panels(len(names), columns=3 if len(names) == 3 else 2, height=2.6)
    clock = scales.flow_time(records)
    for panel, name in zip(axes, names, strict=True):
        signed = name == "vapour balance error" or name in BUDGETS
        for record, each in zip(records, found, strict=True):
            if name in each:
                values = each[name] if signed else np.maximum(np.abs(each[name]), ROUND_OFF)
                line(panel, record, clock(record, record.time), values)
        if name in BUDGETS:
            for sign in (1, -1) if BUDGETS[name].kind == "error" else (1,):
                panel.axhline(sign * BUDGETS[name].limit, color="0.25", linestyle=":")
        panel.set(xlabel=clock.label, ylabel=name, yscale="linear" if signed else "log")
    run_legend(figure, records)
    yield Plate("conservation", figure, " ".join(dict.fromkeys(CAPTIONS[name] for name in names)))
