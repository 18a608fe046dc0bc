"""The resolved case, and the ways in and out of it."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import PrivateAttr, ValidationError

from pyhst.case.draft import Draft
from pyhst.case.droplet_table import STORED_TABLE, stored_reference, stored_table
from pyhst.case.droplets import volume_fraction
from pyhst.case.files import read_case_file, running_version
from pyhst.case.fluid_ranges import beyond_fitted_laws
from pyhst.case.groups import groups_of
from pyhst.case.life import expected_life
from pyhst.case.limits import MOST_DROPLETS
from pyhst.case.overrides import apply_overrides, plain
from pyhst.case.points import is_point
from pyhst.case.resolve import report_missing, resolve
from pyhst.case.speedup import settling_time
from pyhst.case.tables import Droplet, Substance, Tables
from pyhst.errors import InputError


class Case(Tables):
    """A frozen case in which every value is explicit. Make one with `load_case` or `Case.from_dict`."""

    _warnings: tuple[str, ...] = PrivateAttr(default=())
    _placeholders: frozenset[str] = PrivateAttr(default=frozenset())
    _derived: frozenset[str] = PrivateAttr(default=frozenset())

    @classmethod
    def from_dict(
        cls,
        data: Mapping[str, Any],
        overrides: Mapping[str, Any] | None = None,
        base: str | os.PathLike[str] | None = None,
    ) -> Self:
        """Resolve tables keyed as a case file is. Relative paths in them start at `base`."""
        if not isinstance(data, Mapping):
            raise InputError(f"a case is a dictionary of tables, not {type(data).__name__}")
        draft, tables = Draft(), plain(data)
        apply_overrides(draft, tables, overrides or {})
        resolve(draft, tables, Path(base or "."))
        try:
            case = cls.model_validate(draft.data)
        except ValidationError as failure:
            report_missing(draft, failure)
            raise InputError(draft.problems) from None
        if draft.problems:
            raise InputError(draft.problems)
        case._placeholders, case._derived = frozenset(draft.placeholders), frozenset(draft.derived)
        case._warnings = tuple(draft.warnings)
        return case

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings)

    @property
    def gas_density(self) -> float:
        """The density of the gas in its initial state."""
        density = Draft(self.model_dump(include={"gas", "liquid"}, exclude_none=True)).gas_density()
        assert density is not None
        return density

    def expected_life(self, d2: float = 0.0) -> float | None:
        """The time that a film model gives the largest droplet to shrink to `d2`, if it evaporates."""
        return expected_life(
            Draft(self.with_largest_droplet().model_dump(mode="json", exclude_none=True)), d2
        )

    @property
    def expected_end(self) -> float:
        """`time.end`, or the time at which `time.end_d2` is expected, if that is sooner."""
        life = None if self.time.end_d2 is None else self.expected_life(self.time.end_d2)
        return self.time.end if life is None else min(self.time.end, self.physics.release_time + life)

    @property
    def settling_time(self) -> float:
        """For so long after their release, droplets go without their `time.liquid_speedup`."""
        return settling_time(self.draft()) if self.time.liquid_speedup > 1 else 0.0

    def temperature_warnings(self, coldest: float, hottest: float) -> list[str]:
        """Those due if a run's temperatures span this range: the laws of named fluids are fitted to less."""
        return beyond_fitted_laws(self.draft(), coldest, hottest)

    def starts_as_point(self, droplet: Droplet) -> bool:
        below = self.points.below if self.points else 0.0
        return is_point(droplet.diameter, droplet.held, below, self.domain.spacing)

    @property
    def resolved_droplets(self) -> tuple[Droplet, ...]:
        """Those that do not start as points."""
        below, spacing = self.points.below if self.points else 0.0, self.domain.spacing
        return tuple(each for each in self.droplet if not is_point(each.diameter, each.held, below, spacing))

    def without_layout(self) -> Self:
        """The same case, for any number of ranks."""
        return self.model_copy(update={"parallel": self.parallel.model_copy(update={"layout": None})})

    def groups(self) -> dict[str, float]:
        """The dimensionless groups that this case defines, named as in [dimensionless]."""
        draft = self.draft()
        groups = groups_of(draft)
        if self.droplet:
            groups["volume_fraction"] = volume_fraction(self.domain, draft.get("droplet"))
        return groups

    def with_largest_droplet(self) -> Self:
        """And no other. A large population takes a second to turn into tables."""
        largest = max(self.droplet, key=lambda droplet: droplet.diameter, default=None)
        return self.model_copy(update={"droplet": (largest,) if largest else ()})

    def pure_cases(self) -> list[Self]:
        """For each component of the liquid, this case with that alone for its liquid, in dry gas."""
        assert self.liquid is not None
        density = self.gas.density and self.gas.density / self.draft().mixture_ratio()
        cases = []
        for component in self.liquid.component:
            own = {name: getattr(component, name) for name in Substance.model_fields}
            own |= {"component": (), "saturation": None if own["saturation"] == "none" else own["saturation"]}
            dry = {"diffusivity": component.vapour_diffusivity, "vapour_fraction": 0.0, "density": density}
            tables = {"gas": self.gas.model_copy(update=dry), "liquid": self.liquid.model_copy(update=own)}
            cases.append(self.model_copy(update=tables))
        return cases

    def draft(self) -> Draft:
        """The values of `to_dict`, and those that follow from the liquid's components."""
        draft = Draft(self.model_dump(mode="json", exclude_none=True))
        # Left out, so that switching a piece of physics on asks for its real properties.
        for key in self._placeholders:
            draft.pop(key)
        for key in ("droplet", "liquid.component", "liquid.pair"):
            if not draft.get(key):
                draft.pop(key)
        return draft

    def to_dict(self) -> dict[str, Any]:
        """Every value that the run uses, keyed as a case file is."""
        draft = self.draft()
        for key in (*self._derived, "liquid.expansion") if self._derived else ():
            draft.pop(key)
        return draft.data

    def to_toml(self) -> str:
        """A case file that loads to this case, with the version that wrote it. It needs the `side_files`."""
        if len(self.droplet) > MOST_DROPLETS:
            data = self.model_copy(update={"droplet": ()}).to_dict()
            data["droplets"] = stored_reference(self.droplet)
        else:
            data = self.to_dict()
        tables = {name: table for name, table in data.items() if table}
        text = tomli_w.dumps({"version": running_version()} | tables)
        # tomli-w gives each entry of a list its own line.
        return re.sub(
            r'\[\n((?: +[-+."\w]+,\n)+)\]', lambda found: f"[{' '.join(found[1].split())[:-1]}]", text
        )

    def side_files(self) -> dict[str, str]:
        """The texts that belong beside `to_toml`, by name: a table, if the droplets are too many to list."""
        return {STORED_TABLE: stored_table(self.droplet)} if len(self.droplet) > MOST_DROPLETS else {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.domain, self.gas, self.liquid, self.droplet))


def load_case(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case file. `overrides` maps dotted keys, such as "time.end", to new values."""
    data, problems = read_case_file(Path(path))
    try:
        case = Case.from_dict(data, overrides, Path(path).parent)
    except InputError as error:
        raise InputError(problems + error.problems) from None
    if problems:
        raise InputError(problems)
    return case
