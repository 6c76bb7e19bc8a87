"""Seeded signals for the tests of blocks."""
import numpy as np


def noise(*shape, seed=1):
    """Complex Gaussian samples of power 2."""
    return np.random.default_rng(seed).normal(size=(*shape, 2)).astype("f4").view("c8")[..., 0]
