import signal
from pathlib import Path

import numpy as np
import pcmp
import pytest

# A shell starts its background jobs with Ctrl-C ignored, and the tests of it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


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
