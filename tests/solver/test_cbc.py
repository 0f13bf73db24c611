import numpy as np
import pytest

from solver.cbc import Matrix, Program


@pytest.mark.parametrize(("best", "cutoff"), [(123456.2, 123456.4), (1000000.2, 1000000.21), (1e6, 999999.99)])
def test_a_cutoff_is_not_rounded(best, cutoff):
    # Every pair of the three binary variables must contain a 1, so the optimum sets two of them and costs `best`.
    program = Program.integer()
    program.add_columns(np.full(3, best / 2), upper=1, integer=True)
    program.add_rows(-np.ones(3), Matrix.of(3, ([0, 0, 1, 1, 2, 2], [0, 1, 1, 2, 0, 2], -1)))
    result = program.optimise(cutoff, 60)
    assert bool(result.solutions) == (best < cutoff)
    assert result.bound == pytest.approx(min(best, cutoff), abs=1e-6)
