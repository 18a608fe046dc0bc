"""What a validation finds: numbers with their references and tolerances, and curves for a figure."""

from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Check:
    """`measured` lies within `tolerance` of `reference`, or is at most or at least `reference`.

    A comparison, which has no tolerance, is shown beside its reference and cannot fail. NaN fails the rest.
    """

    quantity: str
    measured: float
    reference: float
    tolerance: float = 0.0
    kind: Literal["relative", "absolute", "at most", "at least", "comparison"] = "relative"

    @property
    def deviation(self) -> float:
        difference = self.measured - self.reference
        return difference / abs(self.reference) if self.kind in ("relative", "comparison") else difference

    @property
    def passed(self) -> bool:
        if self.kind == "at most":
            return bool(self.measured <= self.reference)
        if self.kind == "at least":
            return bool(self.measured >= self.reference)
        return self.kind == "comparison" or bool(abs(self.deviation) <= self.tolerance)

    def columns(self) -> tuple[str, str, str, str, str]:
        """The quantity, the measured value, the reference, the deviation and the tolerance, as text."""
        start = self.quantity, f"{self.measured:.5g}", f"{self.reference:.5g}"
        if self.kind == "relative":
            return *start, f"{100 * self.deviation:+.2f} %", f"{100 * self.tolerance:g} %"
        if self.kind == "absolute":
            return *start, f"{self.deviation:+.2g}", f"{self.tolerance:g}"
        if self.kind == "comparison":
            return *start, f"{100 * self.deviation:+.2f} %", "none"
        return *start, "", self.kind


def at_most(quantity: str, measured: float, bound: float) -> Check:
    return Check(quantity, float(measured), float(bound), kind="at most")


def at_least(quantity: str, measured: float, bound: float) -> Check:
    return Check(quantity, float(measured), float(bound), kind="at least")


@dataclass(frozen=True)
class Curve:
    label: str
    x: ArrayLike
    y: ArrayLike
    reference: bool = False


@dataclass
class Panel:
    x_label: str
    y_label: str
    curves: list[Curve] = field(default_factory=list)
    style: Literal["linear", "logarithmic", "shape"] = "linear"

    def add(self, label: str, x: ArrayLike, y: ArrayLike, *, reference: bool = False) -> None:
        self.curves.append(Curve(label, x, y, reference))


@dataclass
class Outcome:
    checks: list[Check]
    panels: list[Panel]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)
