"""Whether a model may be relied on, and if not, why."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fieldfit.notices import Notice, warned, warning


@dataclass(frozen=True)
class Verdict:
    """`reasons` are whole sentences, and none on a pass. `passed` is None for a model saved without a verdict."""

    passed: bool | None
    reasons: tuple[str, ...] = ()

    @classmethod
    def of(cls, failures: Sequence[Notice]) -> "Verdict":
        return cls(not failures, tuple(failures))

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The planning model's verdict as every result that rests on it repeats it."""
        if self.passed is None:
            found = "This model was saved by an earlier release and has no verdict."
            return (warning("verdict", found, "Run its project again for one."),)
        return warned("verdict", (f"The planning model does not pass. {reason}" for reason in self.reasons))


def failures_of(model: str, doubts: Iterable[Notice], own: Iterable[Notice]) -> tuple[Notice, ...]:
    """A model's reasons to fail: the slips of unit among the doubts about the input, and then its own."""
    slips = (doubt for doubt in doubts if doubt.kind == "unit-slip")
    return tuple(
        Notice(reason.kind, "fail", model, reason.message, reason.remedy) for reason in (*slips, *own)
    )
