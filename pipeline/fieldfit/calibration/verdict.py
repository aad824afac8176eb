"""Whether a model may be relied on, and if not, why."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from fieldfit.notices import Notice


@dataclass(frozen=True)
class Verdict:
    """`reasons` are whole sentences, and none on a pass. `passed` is None for a model saved without a verdict."""

    passed: bool | None
    reasons: tuple[str, ...] = ()

    @classmethod
    def of(cls, failures: Sequence[Notice]) -> "Verdict":
        return cls(not failures, tuple(map(str, failures)))

    @property
    def warnings(self) -> list[str]:
        """The planning model's verdict as every result that rests on it repeats it."""
        if self.passed is None:
            return [
                "This model was saved by an earlier release and has no verdict. Run its project again for one."
            ]
        return [f"The planning model does not pass. {reason}" for reason in self.reasons]


def failures_of(model: str, doubts: Iterable[Notice], own: Iterable[Notice]) -> tuple[Notice, ...]:
    """A model's reasons to fail: the slips of unit among the doubts about the input, and then its own."""
    slips = (doubt for doubt in doubts if doubt.kind == "unit-slip")
    return tuple(replace(reason, severity="fail", subject=model) for reason in (*slips, *own))
