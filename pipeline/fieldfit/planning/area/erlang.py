"""Erlang B: blocked calls are lost."""

import numpy as np


def blocking(channels: int, traffic_erl: float) -> float:
    """B = (Aᴺ/N!) / Σ Aᵏ/k!, in logarithms because both overflow at a few hundred channels."""
    if traffic_erl <= 0:
        return 0.0
    terms = np.cumsum(np.log(np.arange(channels, 0, -1) / traffic_erl))
    return float(np.exp(-np.logaddexp.reduce(terms, initial=0.0)))


def traffic_erl(channels: int, probability: float) -> float:
    """The offered traffic at which these channels block this share of calls."""
    from scipy.optimize import brentq

    # Carried traffic A (1 − B) never reaches N, which bounds A.
    return float(brentq(lambda erl: blocking(channels, erl) - probability, 0, channels / (1 - probability)))
