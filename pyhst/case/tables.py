"""The tables of a resolved case. docs/cases.md and docs/fluids.md describe every key."""

import math
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from pyhst.case.coolprop import GASES, LIQUIDS
from pyhst.case.values import (
    ByName,
    Bytes,
    Count,
    Duration,
    Flag,
    Fraction,
    FrozenNames,
    Location,
    NotNegative,
    Positive,
    Real,
    Vector,
    Whole,
    choice,
    listed,
    seconds,
)
from pyhst.thermo import AIR_POLYNOMIAL, GAS_MODELS

FIELDS = (
    *("u", "v", "w", "pressure", "liquid_fraction", "temperature"),
    *("vapour_fraction", "density", "mass_flux", "curvature"),
)
# A component's name follows each.
COMPONENT_FIELDS = "vapour_fraction_", "composition_"
SideName = Literal["periodic", "symmetry", "wall", "inflow", "outflow"]
Side = Annotated[SideName, choice(*get_args(SideName))]


def read_pair(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def read_liquid(value: Any) -> str:
    """Only a library can tell whether the name is known, and a complete case needs none."""
    if not (isinstance(value, str) and 0 < len(value.strip()) <= 200 and value.strip().isprintable()):
        raise ValueError(f'must be the name of a liquid in quotes, such as "water", not {value!r}')
    name = " ".join(value.lower().replace("_", "-").split())
    return f"n-{name}" if f"n-{name}" in LIQUIDS else name


def read_variation(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    if not isinstance(value, bool):
        raise ValueError(f'must be true or false, without quotes, or "all", not {value!r}')
    return value


def read_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


Sides = Annotated[tuple[Side, Side], listed(2), BeforeValidator(read_pair)]
Polynomial = Annotated[tuple[Real, ...], Field(min_length=1), BeforeValidator(read_list)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Boundaries(Table):
    x: Sides = ("periodic", "periodic")
    y: Sides = ("periodic", "periodic")
    z: Sides = ("periodic", "periodic")


class Domain(Table):
    cells: Annotated[tuple[Count, Count, Count], listed(3)]
    size: Annotated[tuple[Positive, NotNegative, Positive], listed(3)]
    boundaries: Boundaries = Field(default_factory=Boundaries)

    @property
    def spacing(self) -> float:
        return self.size[0] / self.cells[0]

    @property
    def planar(self) -> bool:
        return self.cells[1] == 1

    @property
    def axes(self) -> tuple[int, ...]:
        """The directions in which the fields vary."""
        return (0, 2) if self.planar else (0, 1, 2)

    @property
    def sides(self) -> tuple[Sides, Sides, Sides]:
        return (
            self.boundaries.x,
            ("periodic", "periodic") if self.planar else self.boundaries.y,
            self.boundaries.z,
        )

    @property
    def closed(self) -> bool:
        return not any(side in ("inflow", "outflow") for pair in self.sides for side in pair)

    @property
    def volume(self) -> float:
        """Of the box; per unit depth in a planar run."""
        return math.prod(self.size[axis] for axis in self.axes)


class Rest(Table):
    kind: Literal["rest"] = "rest"


class RandomFlow(Table):
    kind: Literal["random"] = "random"
    rms: NotNegative
    seed: Whole = 0


class KelvinMode(Table):
    kind: Literal["kelvin"] = "kelvin"
    wavenumber: Annotated[tuple[Real, Real], listed(2)]
    amplitude: Real


class UniformFlow(Table):
    kind: Literal["uniform"] = "uniform"
    velocity: Vector


class TaylorGreen(Table):
    kind: Literal["taylor-green"] = "taylor-green"
    amplitude: Real = 1.0


class StoredFlow(Table):
    kind: Literal["file"] = "file"
    path: Location


class Forcing(Table):
    kind: Literal["abc"] = "abc"
    amplitude: Real
    wavenumber: Count = 2


class LinearForcing(Table):
    kind: Literal["linear"] = "linear"
    rms: Positive


Initial = Rest | RandomFlow | KelvinMode | UniformFlow | TaylorGreen | StoredFlow


class Flow(Table):
    shear: Real = 0.0
    initial: Initial = Field(default_factory=Rest, discriminator="kind")
    convection: Annotated[Literal["quick", "central"], choice("quick", "central")] = "quick"
    forcing: Forcing | LinearForcing | None = Field(default=None, discriminator="kind")
    gravity: Vector = (0.0, 0.0, 0.0)
    balance_gravity: Flag = False
    inflow: Vector | None = None

    @property
    def abc_forcing(self) -> Forcing | None:
        return self.forcing if isinstance(self.forcing, Forcing) else None

    @property
    def linear_forcing(self) -> LinearForcing | None:
        return self.forcing if isinstance(self.forcing, LinearForcing) else None


class Gas(Table):
    fluid: Annotated[str, choice(*GASES)] | None = None
    model: Annotated[Literal["CP", "VPrho", "VPa", "mixture"], choice(*GAS_MODELS)] = "VPa"
    temperature: Positive
    pressure: Positive
    molar_mass: Positive
    density: Positive | None = None
    viscosity: NotNegative
    conductivity: NotNegative
    heat_capacity: Positive
    diffusivity: NotNegative
    vapour_fraction: Fraction = 0.0
    film_rule: Flag = True
    viscosity_exponent: Real = 2 / 3
    heat_capacity_polynomial: Polynomial = AIR_POLYNOMIAL
    viscosity_polynomial: Polynomial | None = None
    conductivity_polynomial: Polynomial | None = None
    wall_temperature: NotNegative | None = None  # None for the gas's


class WagnerLaw(Table):
    law: Literal["wagner"] = "wagner"
    critical_temperature: Positive
    critical_pressure: Positive
    coefficients: Annotated[tuple[Real, Real, Real, Real], listed(4)]
    fit_error: NotNegative | None = None


class AntoineLaw(Table):
    law: Literal["antoine"] = "antoine"
    coefficients: Vector


class Substance(Table):
    """What a pure liquid has, and so does each component of a blend."""

    fluid: Annotated[str, BeforeValidator(read_liquid)] | None = None
    molar_mass: Positive
    density: Positive
    viscosity: NotNegative
    conductivity: NotNegative
    heat_capacity: Positive
    latent_heat: NotNegative
    surface_tension: NotNegative
    vapour_heat_capacity: Positive | None = None
    vapour_viscosity: Positive | None = None
    vapour_conductivity: Positive | None = None
    expansion: Real = 0.0
    saturation: WagnerLaw | AntoineLaw | None = Field(default=None, discriminator="law")
    temperature_range: Annotated[tuple[Positive, Positive], listed(2)] | None = None
    density_polynomial: Polynomial | None = None
    conductivity_polynomial: Polynomial | None = None
    heat_capacity_polynomial: Polynomial | None = None
    latent_heat_polynomial: Polynomial | None = None
    vapour_heat_capacity_polynomial: Polynomial | None = None
    vapour_viscosity_polynomial: Polynomial | None = None
    vapour_conductivity_polynomial: Polynomial | None = None
    viscosity_polynomial: Polynomial | None = None  # of the logarithm
    surface_tension_polynomial: Polynomial | None = None


class Component(Substance):
    name: str
    mass_fraction: Fraction
    saturation: WagnerLaw | AntoineLaw | Literal["none"] = "none"  # type: ignore[assignment]
    vapour_diffusivity: NotNegative
    vapour_fraction: Fraction = 0.0  # in the initial gas
    surface_activity: Positive = 1.0
    # Mass fractions: above the first a run warns, and at the second its laws end.
    solubility: Fraction | None = None
    largest_fraction: Fraction | None = None


class IdealActivity(Table):
    law: Literal["ideal"] = "ideal"


class MargulesActivity(Table):
    law: Literal["margules"] = "margules"
    coefficients: Annotated[tuple[Real, Real], listed(2)]


class SolutionActivity(Table):
    law: Literal["solution"] = "solution"
    coefficients: Polynomial


class UnifacActivity(Table):
    law: Literal["unifac"] = "unifac"
    groups: tuple[tuple[Whole, ...], ...]
    volumes: tuple[Positive, ...]
    areas: tuple[NotNegative, ...]
    interactions: tuple[tuple[Vector, ...], ...]


class Pair(Table):
    names: Annotated[tuple[str, str], listed(2)]
    viscosity: Polynomial


class Liquid(Substance):
    """With components, its properties are those of the initial composition."""

    temperature: Positive
    absorptance: Fraction = 0.0
    variable_properties: Annotated[bool | Literal["all"], BeforeValidator(read_variation)] = False
    component: tuple[Component, ...] = ()
    diffusivity: NotNegative | None = None
    diffusivity_polynomial: Polynomial | None = None
    activity: IdealActivity | MargulesActivity | SolutionActivity | UnifacActivity | None = Field(
        default=None, discriminator="law"
    )
    pair: tuple[Pair, ...] = ()


class Droplet(Table):
    centre: Vector
    diameter: Positive
    velocity: Vector | None = None  # about the mean shear; None for the gas's, or for rest with an inflow
    temperature: Positive | None = None  # None for the liquid's
    held: Flag = False
    composition: Annotated[ByName, AfterValidator(FrozenNames)] | None = None  # likewise


class SizeLaw(Table):
    spread: Positive
    basis: Annotated[Literal["number", "volume"], choice("number", "volume")] = "number"
    smallest: Positive | None = None
    largest: Positive | None = None


class Lognormal(SizeLaw):
    kind: Literal["lognormal"] = "lognormal"
    median: Positive


class RosinRammler(SizeLaw):
    kind: Literal["rosin-rammler"] = "rosin-rammler"
    size: Positive


class DropletTable(Table):
    kind: Literal["file"] = "file"
    path: Location
    checksum: str | None = None  # of the table that a run has stored


class RandomDroplets(Table):
    count: Count
    diameter: Positive
    distribution: Lognormal | RosinRammler | DropletTable | None = None
    seed: Whole = 0
    gap: NotNegative | None = None


class PrescribedFlux(Table):
    mass_flux: Real


class Physics(Table):
    energy: Flag = True
    evaporation: Literal["saturation", "none"] | PrescribedFlux = "saturation"
    release_time: NotNegative = 0.0
    pressure: Annotated[Literal["variable", "constant"], choice("variable", "constant")] | None = None

    @property
    def is_thermal(self) -> bool:
        """Whether heat or vapour moves."""
        return self.energy or self.evaporation != "none"


class Points(Table):
    below: Positive = 3.0  # cells per diameter
    correlation: Literal["clift", "froessling"] = "clift"


class Time(Table):
    end: Positive
    cfl: Positive = 0.35
    dt: Positive | None = None
    max_steps: Whole | None = None
    max_walltime: Duration | None = None
    end_d2: Fraction | None = None
    liquid_speedup: Positive = 1.0

    @property
    def walltime_seconds(self) -> float | None:
        return None if self.max_walltime is None else seconds(self.max_walltime)


class Plane(Table):
    axis: Annotated[Literal["x", "y", "z"], choice("x", "y", "z")]
    position: Real


def read_field_name(value: Any) -> Any:
    """`check_settings` judges the name of a component's field."""
    is_component = isinstance(value, str) and value.startswith(COMPONENT_FIELDS)
    return value if is_component else choice(*FIELDS).func(value)  # type: ignore[call-arg]


FieldNames = Annotated[
    tuple[Annotated[str, BeforeValidator(read_field_name)], ...],
    Field(min_length=1),
    BeforeValidator(read_list),
]


class Output(Table):
    directory: Location | None = None
    series_every: Positive | None = None
    diagnostics_every: Positive | None = None
    snapshot_every: Positive | None = None
    checkpoint_every: Positive | None = None
    checkpoint_walltime: Duration | None = None
    snapshot_precision: Annotated[Literal["double", "single"], choice("double", "single")] = "double"
    snapshot_fields: FieldNames | None = None
    snapshot_planes: tuple[Plane, ...] = ()

    @property
    def checkpoint_walltime_seconds(self) -> float | None:
        return None if self.checkpoint_walltime is None else seconds(self.checkpoint_walltime)


# No machine has more, and OpenMP ends the process if it cannot start its threads.
MOST_THREADS = 1024


class Parallel(Table):
    layout: Annotated[tuple[Count, Count], listed(2)] | None = None
    max_memory: Bytes | None = None
    threads: Annotated[Count, Field(le=MOST_THREADS)] | None = None


class Tables(Table):
    domain: Domain
    flow: Flow = Field(default_factory=Flow)
    gas: Gas
    liquid: Liquid | None = None
    droplet: tuple[Droplet, ...] = ()
    physics: Physics = Field(default_factory=Physics)
    points: Points | None = None
    time: Time
    output: Output = Field(default_factory=Output)
    parallel: Parallel = Field(default_factory=Parallel)

    @property
    def is_vented(self) -> bool:
        """Whether a closed box keeps its pressure by losing or gaining gas."""
        return self.physics.pressure == "constant" and self.domain.closed
