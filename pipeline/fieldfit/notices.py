"""What a user is told beside a result."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

# From the gravest: a reason that a verdict fails, a likely fault in the network or its table, a doubt about the
# input or the result, and an assumption.
Severity = Literal["fail", "finding", "warning", "note"]


@dataclass(frozen=True)
class Notice:
    """`kind` is a short name to filter by, and `subject` the cell, file or model that it is about, if it is one.

    `message` says what was seen, `remedy` what to do, and `value` is the figure that a finding is about.
    """

    kind: str
    severity: Severity
    subject: str | None
    message: str
    remedy: str = ""
    value: float | None = None

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()


def failure(kind: str, message: str, remedy: str = "") -> Notice:
    return Notice(kind, "fail", None, message, remedy)


def finding(kind: str, cell_id: str | None, evidence: str, remedy: str, value: float) -> Notice:
    return Notice(kind, "finding", cell_id, evidence, remedy, value)


def warning(kind: str, message: str, remedy: str = "", subject: str | None = None) -> Notice:
    return Notice(kind, "warning", subject, message, remedy)


def note(kind: str, message: str, remedy: str = "", subject: str | None = None) -> Notice:
    return Notice(kind, "note", subject, message, remedy)


def texts(notices: Iterable[Notice], severity: Severity) -> tuple[str, ...]:
    """The sentences of the notices of one severity."""
    return tuple(str(notice) for notice in notices if notice.severity == severity)
