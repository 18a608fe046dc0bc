"""The resolved case, and the ways in and out of it."""

import os
import tomllib
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import PrivateAttr, ValidationError

from pyhst.case.draft import Draft
from pyhst.case.files import PACKAGE, read_case_file
from pyhst.case.overrides import apply_overrides, plain
from pyhst.case.resolve import report_missing, resolve
from pyhst.case.tables import Tables
from pyhst.errors import InputError


def running_version() -> str:
    project = PACKAGE.parent / "pyproject.toml"
    if project.is_file() and (PACKAGE.parent / "cases").is_dir():
        return str(tomllib.loads(project.read_text(encoding="utf-8"))["project"]["version"])
    return metadata.version("pyhst")


class Case(Tables):
    """A frozen case in which every value is explicit. Make one with `load_case` or `Case.from_dict`."""

    _warnings: tuple[str, ...] = PrivateAttr(default=())
    _placeholders: frozenset[str] = PrivateAttr(default=frozenset())

    @classmethod
    def from_dict(
        cls,
        data: Mapping[str, Any],
        overrides: Mapping[str, Any] | None = None,
        base: str | os.PathLike[str] | None = None,
    ) -> Self:
        """Resolve tables keyed as a case file is. Relative paths in them start at `base`."""
        draft, tables = Draft(), plain(data)
        apply_overrides(draft, tables, plain(overrides or {}))
        resolve(draft, tables, Path(base or "."))
        try:
            case = cls.model_validate(draft.data)
        except ValidationError as failure:
            report_missing(draft, failure)
            raise InputError(draft.problems) from None
        if draft.problems:
            raise InputError(draft.problems)
        case._placeholders = frozenset(draft.placeholders)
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

    def groups(self) -> dict[str, float]:
        """The dimensionless groups that this case defines, named as in [dimensionless]."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """Every value that the run uses, keyed as a case file is."""
        draft = Draft(self.model_dump(mode="json", exclude_none=True))
        # Left out, so that switching a piece of physics on asks for its real properties.
        for key in self._placeholders:
            draft.pop(key)
        if not self.droplet:
            draft.pop("droplet")
        return draft.data

    def to_toml(self) -> str:
        """A case file that loads to this case, with the version that wrote it."""
        return tomli_w.dumps({"version": running_version()} | self.to_dict())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.domain, self.gas, self.liquid, self.droplet))


def load_case(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Case:
    """Read a case file. `overrides` maps dotted keys, such as "time.end", to new values."""
    return Case.from_dict(read_case_file(Path(path)), overrides, Path(path).parent)
