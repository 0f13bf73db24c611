import os

import pytest
from hypothesis import HealthCheck, settings

import instances

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ.pop("RAY_ADDRESS", None)


@pytest.fixture
def network_file(tmp_path):
    path = tmp_path / "network.json"
    instances.write(instances.generate("uniform", sensors=40, targets=20, range=150, seed=1), path)
    return path
