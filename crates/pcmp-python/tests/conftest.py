from pathlib import Path

import numpy as np
import pcmp
import pytest


@pytest.fixture
def docs():
    return Path(__file__).parents[3] / "docs"


@pytest.fixture
def dispersion():
    def make(n, m, seed=0):
        centers = np.random.default_rng(seed).uniform(-1, 1, (m, n))
        return pcmp.PCMP(pcmp.Distance(centers), bounds=(-1, 1))

    return make


@pytest.fixture
def endless(dispersion):
    return dispersion(80, 400)
