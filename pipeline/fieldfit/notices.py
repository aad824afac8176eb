"""What a user is told beside a result."""

from collections.abc import Iterable
from typing import Any, Literal, Self

# From the gravest: a reason that a verdict fails, a likely fault in the network or its table, a doubt about the
# input or the result, and an assumption.
Severity = Literal["fail", "finding", "warning", "note"]


class Notice(str):
    """A sentence that knows what it is about. It is text, because every release has given warnings as text.

    `kind` is a short name to filter by, and `subject` the cell, file or model that it is about, if it is one.
    `message` says what was seen, `remedy` what to do, and `value` is the figure that a finding is about.
    """

    kind: str
    severity: Severity
    subject: str | None
    message: str
    remedy: str
    value: float | None

    def __new__(
        cls,
        kind: str,
        severity: Severity,
        subject: str | None,
        message: str,
        remedy: str = "",
        value: float | None = None,
    ) -> Self:
        notice = super().__new__(cls, f"{message} {remedy}".strip())
        vars(notice).update(
            kind=kind, severity=severity, subject=subject, message=message, remedy=remedy, value=value
        )
        return notice

    def about(self, subject: str) -> "Notice":
        """The same, opening with the name of what it is about."""
        return Notice(
            self.kind, self.severity, subject, f"{subject}: {self.message}", self.remedy, self.value
        )

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(vars(self).values())

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> Any:
        """The store keeps a notice as its fields."""
        from pydantic_core.core_schema import no_info_plain_validator_function

        return no_info_plain_validator_function(lambda fields: cls(**fields))


def failure(kind: str, message: str, remedy: str = "") -> Notice:
    return Notice(kind, "fail", None, message, remedy)


def finding(kind: str, cell_id: str | None, evidence: str, remedy: str, value: float) -> Notice:
    return Notice(kind, "finding", cell_id, evidence, remedy, value)


def warning(kind: str, message: str, remedy: str = "", subject: str | None = None) -> Notice:
    return Notice(kind, "warning", subject, message, remedy)


def note(kind: str, message: str, remedy: str = "", subject: str | None = None) -> Notice:
    return Notice(kind, "note", subject, message, remedy)


def warned(kind: str, sentences: Iterable[str]) -> tuple[Notice, ...]:
    """The sentences as warnings of one kind. One that is a notice already stays as it is."""
    return tuple(own if isinstance(own, Notice) else warning(kind, own) for own in sentences)


def of_severity(severity: Severity, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(notice for notice in notices if notice.severity == severity)
