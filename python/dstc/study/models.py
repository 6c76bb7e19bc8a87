"""The curves of the papers' figures that are worked out, not simulated."""
import itertools
import math
from typing import Any, Sequence

import numpy as np

_SHARES = 2000


def outage(snrs_db: Sequence[float], delay: int, length: int, rate: float) -> Any:
    """The chance that two transmitters, sending the same `length` symbols `delay` apart to one
    antenna, cannot carry `rate` bits a symbol."""
    snr = 10**(np.asarray(snrs_db) / 10)
    if delay == 0:
        return -np.expm1(-(2**rate - 1) / snr)
    # H*H falls into tridiagonal chains of symbols that are `delay` apart. With a = |h0|^2 + |h1|^2
    # and u = |h0|^2 / a, its eigenvalues are a (1 + 2 sqrt(u (1 - u)) cos(angle)).
    chains = (len(range(start, length, delay)) for start in range(min(delay, length)))
    angles = np.concatenate([np.pi * np.arange(1, size + 1) / (size + 1) for size in chains])
    u = (np.arange(_SHARES)[:, None] + 0.5) / (2 * _SHARES)
    shapes = 1 + 2 * np.sqrt(u * (1 - u)) * np.cos(angles)
    low, high = np.full_like(u, -20), np.full_like(u, 40)
    for _ in range(45):
        middle = (low + high) / 2
        enough = np.log2(1 + np.exp(middle) * shapes).mean(axis=1, keepdims=True) > rate
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    # u is uniform, and a is Gamma(2) whatever u is.
    needed = 2 * np.exp(low) / snr
    tail = np.where(needed < 1e-5, needed**2 / 2, -np.expm1(-needed) - needed * np.exp(-needed))
    return tail.mean(axis=0)


def minimum_determinant(pairs: str, side: int, alphas_degrees: Sequence[float]) -> Any:
    """The least |e|^2 |e'|^2 over the errors in one pair of a permutation code, for square QAM
    with `side` levels and mean energy 1. pc2 has no angle."""
    steps = np.arange(1 - side, side) * math.sqrt(6 / (side**2 - 1))
    errors = (steps[:, None] + 1j * steps).ravel()
    a, b = np.array([pair for pair in itertools.product(errors, errors) if any(pair)]).T
    if pairs == "pc2":
        return np.full(len(alphas_degrees), np.min(abs(a * a + a * b - b * b)**2) / 5)
    return np.array([np.min(abs(a * a - np.exp(2j * math.radians(alpha)) * b * b)**2) / 4
                     for alpha in alphas_degrees])
