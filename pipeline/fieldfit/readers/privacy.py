"""Keeping IMEI and IMSI out of everything that is passed on."""

import re

_LONG_NUMBER = re.compile(r"(?<!\d)(?<!\d\.)(?:\d{14,16}|\d{2}[- ]\d{6}[- ]\d{6}(?:[- ]\d\d?)?)(?!\d)")
_HEADING = re.compile(r"(?<!t)imei|imsi|msisdn|iccid|deviceserial")


def scrubbed(text: str) -> str:
    """The text without any number as long as a device or subscriber identity."""
    return _LONG_NUMBER.sub("(withheld)", text)


def is_private(heading: str) -> bool:
    """Whether a column or key with this name identifies a handset or its owner."""
    return bool(_HEADING.search(re.sub(r"[\W_]+", "", heading.casefold())))
