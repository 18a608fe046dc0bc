"""What a case will cost, worked out without allocating it."""

import math
import mmap
from dataclasses import dataclass

from pyhst.case import Case
from pyhst.grid import GHOSTS, choose_layout
from pyhst.solver.clock import limits
from pyhst.solver.flow import viscous_step
from pyhst.solver.flow.momentum import flow_rates
from pyhst.solver.interface.tension import capillary_rates
from pyhst.solver.long_steps import AGE, STIFF, accurate_step, cheapest_step, step_work
from pyhst.solver.phase_change.balance import BOILING_FRACTION, prescribed_rates
from pyhst.solver.scalars import implicit
from pyhst.solver.scalars.transport import diffusion_rates, initial_diffusivities
from pyhst.thermo import gas_model, saturated_fraction, saturation_law

# Measured on Linux: the interpreter with its libraries, and the lists of one cell of the band.
BYTES_PER_PROCESS = 75e6
BYTES_PER_BAND_CELL = 1400
BAND_WIDTH = 6.5
# Likewise: a point's row with a step's scratch, and its entry in every rank's case.
BYTES_PER_POINT, BYTES_PER_LISTED_DROPLET = 1200, 1300
# In cells: how much wider than a droplet the pages of its band lie, and the length of a page.
FOOTPRINT, PAGE = 12, mmap.PAGESIZE // 8


@dataclass(frozen=True)
class Course:
    """The step that a run comes to, what limits it, the steps, and their mean cost over an explicit one's."""

    dt: float
    limit: str
    steps: float
    has_long_steps: bool
    work: float


def estimate_memory(case: Case, ranks: int = 1) -> float:
    """The peak resident memory of all ranks together, in bytes."""
    return _memory(case, ranks, estimate_course(case, ranks).has_long_steps)


def has_room_for_long_steps(case: Case, ranks: int) -> bool:
    return _memory(case, ranks, long_steps=True) <= (case.parallel.max_memory or math.inf)


def estimate_course(case: Case, ranks: int = 1) -> Course:
    """If the limits stayed those of the initial state."""
    allowed, end = estimate_time_step(case), case.expected_end
    limit = min(allowed, key=allowed.__getitem__, default="none")
    dt = explicit = allowed.get(limit, math.inf)
    if case.time.dt:
        is_long = any(case.time.dt > allowed.get(name, math.inf) for name in STIFF)
        return Course(case.time.dt, "fixed", end / case.time.dt, is_long, step_work(allowed, case.time.dt))
    time = steps = work = 0.0
    stefan_rate = (
        _stefan_speed(case) / (case.domain.spacing * case.time.liquid_speedup) if case.liquid else None
    )
    may_be_long = limit in STIFF and has_room_for_long_steps(case, ranks)
    while may_be_long and time < end:
        dt = cheapest_step(allowed, accurate_step(allowed, time, case.flow.shear, stefan_rate))
        span = min(max(time * AGE, dt), end - time)
        time, steps, work = time + span, steps + span / dt, work + step_work(allowed, dt) * span / dt
    if dt > explicit:
        limit = next((name for name, longest in allowed.items() if longest == dt), "accuracy")
    return Course(dt, limit, steps or end / dt, dt > explicit, work / steps if steps else 1.0)


def _stefan_speed(case: Case) -> float:
    """Of the smallest resolved droplet at its initial temperature, in still gas."""
    gas, law, droplets = gas_model(case), saturation_law(case), case.resolved_droplets
    if not (case.liquid and droplets and law and case.physics.evaporation == "saturation"):
        return 0.0
    masses = gas.molar_mass, gas.vapour_molar_mass
    vapour = min(
        float(saturated_fraction(law, case.liquid.temperature, gas.pressure, *masses)), BOILING_FRACTION
    )
    diffusivity = float(gas.diffusivity(case.liquid.temperature, vapour, gas.pressure))
    blowing = math.log((1 - gas.vapour_fraction) / (1 - vapour))
    return 2 * diffusivity * abs(blowing) / min(droplet.diameter for droplet in droplets)


def estimate_gas_steps(case: Case) -> float:
    """If the droplets were never released."""
    allowed = estimate_time_step(case, released=False)
    return case.expected_end / (case.time.dt or min(allowed.values(), default=case.time.end))


def interface_area(case: Case) -> float:
    """In faces of a cell. A symmetry plane through a droplet's centre halves it."""
    domain, area = case.domain, 0.0
    for droplet in case.resolved_droplets:
        ends = (min(droplet.centre[axis], domain.size[axis] - droplet.centre[axis]) for axis in domain.axes)
        cuts = sum(
            end < domain.spacing / 2 and domain.sides[axis][0] not in ("periodic", "shear")
            for axis, end in zip(domain.axes, ends, strict=True)
        )
        area += math.pi * (droplet.diameter / domain.spacing) ** (len(domain.axes) - 1) / 2**cuts
    return area


def point_sizes(case: Case) -> list[float]:
    """The diameters in cells of the droplets that start as points."""
    spacing = case.domain.spacing
    return [each.diameter / spacing for each in case.droplet if case.starts_as_point(each)]


def further_scalars(case: Case) -> tuple[int, int]:
    """Of the gas and of the liquid, beyond those that a pure liquid needs."""
    components = case.liquid.component if case.liquid else ()
    return max(sum(each.saturation != "none" for each in components) - 1, 0), max(len(components) - 1, 0)


def _memory(case: Case, ranks: int, long_steps: bool) -> float:
    nx, ny, nz = case.domain.cells
    in_y, in_z = choose_layout(case.domain.cells, ranks, case.parallel.layout)
    padded = (nx + 2 * GHOSTS) * (ny + 2 * GHOSTS * in_y) * (nz + 2 * GHOSTS * in_z)
    # Seven fields for the flow. A liquid adds seventeen and a byte, and seven and five bytes that are sparse.
    per_cell = 8 * 24 + 1 + (8 * 7 + 5) * _paged_share(case) if case.liquid else 8 * 7
    # A blend has more scalars, each with a sparse field on the interface, and the sum of its vapours.
    vapours, carried = further_scalars(case)
    per_cell += 8 * (
        vapours + carried + (vapours > 0) + (vapours + carried + (vapours > 0)) * _paged_share(case)
    )
    # The linear forcing borrows three fields, which other stages with a liquid or long steps have already.
    per_cell += 8 * 3 * bool(case.flow.linear_forcing and not (case.liquid or long_steps))
    if long_steps:
        scalars = implicit.WORK_ARRAYS + implicit.ARRAYS_PER_SCALAR * (vapours + carried)
        per_cell += 8 * max(viscous_step.WORK_ARRAYS, scalars * (case.liquid is not None))
    # Kernels keep a few planes.
    planes = 8 * 16 * nx * ny * in_z
    pencil = 8 * nx * ny * nz if in_y > 1 else 0
    band = min(BAND_WIDTH * interface_area(case), nx * ny * nz)
    points = (BYTES_PER_POINT + BYTES_PER_LISTED_DROPLET * ranks) * len(point_sizes(case))
    return (
        per_cell * padded + planes + pencil + BYTES_PER_BAND_CELL * band + points + BYTES_PER_PROCESS * ranks
    )


def _paged_share(case: Case) -> float:
    """Of a sparse field, if the droplets lie at random."""
    nx, ny, nz = case.domain.cells
    widths = (droplet.diameter / case.domain.spacing + FOOTPRINT for droplet in case.resolved_droplets)
    shadows = (min((width + PAGE) / nx, 1) * min(width / ny, 1) * min(width / nz, 1) for width in widths)
    return 1 - math.prod(1 - shadow for shadow in shadows)


def estimate_time_step(case: Case, released: bool = True) -> dict[str, float]:
    """The longest step that each term allows in the initial state, with the liquid's speed-up."""
    gas, liquid, initial = gas_model(case), case.liquid if released else None, case.flow.initial
    speedup = case.time.liquid_speedup if liquid else 1.0
    liquid = liquid and liquid.model_copy(update={"density": liquid.density / speedup})
    state = (gas.temperature, gas.vapour_fraction, gas.pressure)
    density = gas.initial_density
    viscosity = max(
        float(gas.viscosity(*state)) / density, liquid.viscosity / liquid.density if liquid else 0.0
    )
    # |u| + |v| + |w| of a random field peaks near 7.5 times the rms of a component.
    speed = sum(map(abs, case.flow.inflow or ())) + (
        7.5 * max(getattr(part, "rms", 0.0) for part in (initial, case.flow.forcing))
        + 2 * abs(getattr(initial, "amplitude", 0.0))
        + max(sum(map(abs, getattr(part, "velocity", None) or ())) for part in (initial, *case.droplet))
    )
    rates, spacing, dimensions = (
        flow_rates(case, speed, viscosity),
        case.domain.spacing,
        len(case.domain.axes),
    )
    if liquid:
        if case.points is None or case.resolved_droplets:
            rates |= capillary_rates(liquid.surface_tension, liquid.density + density, spacing)
        if case.physics.is_thermal:
            rates |= diffusion_rates(
                max(initial_diffusivities(gas, liquid, case.physics.energy)), dimensions, spacing
            )
        flux = getattr(case.physics.evaporation, "mass_flux", 0.0) / spacing
        rates |= prescribed_rates(flux, (density, liquid.density), case.time.cfl / dimensions**0.5)
    return {name: speedup * limit for name, limit in limits(rates).items()}
