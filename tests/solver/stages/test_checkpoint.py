import pytest
from support import case_named, listed, problem_of

import instances
from instances import InputError, Rules
from results import verify
from solver import solve


@pytest.mark.parametrize("name", ["scattering-50", "everything-1", "regular-auto-1"])
def test_a_checkpoint_resumes(tmp_path, name):
    problem = problem_of(case_named(name))
    first, second = (solve(*problem, checkpoint=tmp_path) for _ in range(2))
    assert (second.status, second.lifetime) == ("optimal", pytest.approx(first.lifetime, rel=1e-7))
    assert second.statistics.columns < first.statistics.columns
    assert verify(problem[0], second).bound == "confirmed"


def test_a_checkpoint_of_another_problem_or_a_damaged_one_is_refused_and_kept(tmp_path):
    network = listed([1, 2], [2, 3], [1, 3])
    solve(network, checkpoint=tmp_path)
    saved = (tmp_path / "checkpoint.npz").read_bytes()
    with pytest.raises(InputError, match=r"another problem.*--min-covered"):
        solve(network, Rules(min_covered=2), checkpoint=tmp_path)
    with pytest.raises(InputError, match=r"another problem.*network"):
        solve(listed([1, 2], [2, 3], [1]), checkpoint=tmp_path)
    assert (tmp_path / "checkpoint.npz").read_bytes() == saved
    (tmp_path / "checkpoint.npz").write_bytes(saved[:-40])
    with pytest.raises(InputError, match="damaged"):
        solve(network, checkpoint=tmp_path)


def test_the_checkpoint_of_an_infeasible_problem_resumes(tmp_path):
    targets = [{"x": 1, "y": 0}, {"x": -1, "y": 0}]
    network = instances.from_dict({"sensors": [{"x": 0, "y": 0, "range": 5}], "targets": targets})
    assert [solve(network, Rules(angle=90), checkpoint=tmp_path).status for _ in range(2)] == ["infeasible"] * 2
