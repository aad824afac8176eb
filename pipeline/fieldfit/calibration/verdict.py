"""Whether a model may be relied on, and if not, why."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """`reasons` are whole sentences, and none on a pass. `passed` is None for a model saved without a verdict."""

    passed: bool | None
    reasons: tuple[str, ...] = ()

    @classmethod
    def of(cls, reasons: list[str]) -> "Verdict":
        return cls(not reasons, tuple(reasons))

    @property
    def warnings(self) -> list[str]:
        """The planning model's verdict as every result that rests on it repeats it."""
        if self.passed is None:
            return [
                "This model was saved by an earlier release and has no verdict. Run its project again for one."
            ]
        return [f"The planning model does not pass. {reason}" for reason in self.reasons]
