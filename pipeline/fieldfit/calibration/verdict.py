"""Whether a model may be relied on, and if not, why."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fieldfit.notices import Notice, warned, warning


@dataclass(frozen=True)
class Verdict:
    """`reasons` are whole sentences, and none on a pass. `passed` is None for a model saved without a verdict."""

    passed: bool | None
    reasons: tuple[str, ...] = ()
    model: str = "planning model"

    @classmethod
    def of(cls, model: str, failures: Sequence[Notice]) -> "Verdict":
        return cls(not failures, tuple(failures), model)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The verdict as every result that rests on its model repeats it."""
        if self.passed is None:
            found = f"This {self.model} was saved by an earlier release and has no verdict."
            return (warning("verdict", found, "Run its project again for one."),)
        return warned("verdict", (f"The {self.model} does not pass. {reason}" for reason in self.reasons))


def failures_of(model: str, doubts: Iterable[Notice], own: Iterable[Notice]) -> tuple[Notice, ...]:
    """A model's reasons to fail: the doubts about the input that no model survives, and then its own."""
    slips = (doubt for doubt in doubts if doubt.kind in ("unit-slip", "no-evidence"))
    return tuple(
        Notice(reason.kind, "fail", model, reason.message, reason.remedy) for reason in (*slips, *own)
    )
