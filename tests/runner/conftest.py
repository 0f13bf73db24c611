import pytest
from support import ROOT


@pytest.fixture
def other_scipy(tmp_path):
    """A PYTHONPATH under which SciPy has another version."""
    (info := tmp_path / "other/scipy-0.1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: scipy\nVersion: 0.1\n")
    return f"{info.parent}:{ROOT}"
