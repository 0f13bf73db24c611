import numpy as np
import pytest
from support import FAULTS, both_paths, case_named, listed, problem_of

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


TRIANGLE = listed([1, 2], [2, 3], [1, 3])


def edit(folder, **changes):
    """Replace arrays of the checkpoint in `folder`. None removes one."""
    with np.load(folder / "checkpoint.npz") as file:
        arrays = dict(file) | changes
    np.savez(folder / "checkpoint.npz", **{name: array for name, array in arrays.items() if array is not None})


@both_paths
@pytest.mark.parametrize("changes", [{}, {"full_power": None}], ids=["current", "earlier-release"])
def test_a_level_of_range_0_is_not_taken_for_full_power(tmp_path, algorithm, changes):
    network = instances.read(FAULTS / "level-of-range-0.json")
    solve(network, algorithm=algorithm, gap=0.9, checkpoint=tmp_path)
    edit(tmp_path, **changes)
    for _ in range(2):
        solution = solve(network, algorithm=algorithm, checkpoint=tmp_path)
        assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(4))
        assert verify(network, solution, strict=True).ok
        edit(tmp_path, **changes)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"starts": np.arange(4), "covers": np.arange(3), "durations": np.ones(3)}, "covers that break the rules"),
        ({"prices": np.full(3, 0.4), "least_price": 1.0}, "a bound that its own covers refute"),
    ],
)
def test_what_is_wrong_in_a_checkpoint_is_left_out(tmp_path, caplog, changes, warning):
    solve(TRIANGLE, checkpoint=tmp_path)
    edit(tmp_path, **changes)
    solution = solve(TRIANGLE, checkpoint=tmp_path)
    assert (solution.status, solution.lifetime) == ("optimal", pytest.approx(1.5))
    assert warning in caplog.text


@pytest.mark.parametrize(
    "changes", [{"prices": np.array([-1.0, 0, 0])}, {"prices": np.ones(2)}, {"durations": None}, {"starts": [0, 99]}]
)
def test_a_checkpoint_that_makes_no_sense_is_refused(tmp_path, changes):
    solve(TRIANGLE, checkpoint=tmp_path)
    edit(tmp_path, **changes)
    with pytest.raises(InputError, match="damaged"):
        solve(TRIANGLE, checkpoint=tmp_path)


def test_a_flipped_bit_is_refused_or_does_no_harm(tmp_path):
    solve(TRIANGLE, checkpoint=tmp_path)
    saved = (tmp_path / "checkpoint.npz").read_bytes()
    answers = set()
    for place in range(0, len(saved), 3):
        flipped = bytearray(saved)
        flipped[place] ^= 1 << place % 8
        (tmp_path / "checkpoint.npz").write_bytes(flipped)
        try:
            answers.add(round(solve(TRIANGLE, checkpoint=tmp_path).lifetime, 6))
        except InputError as error:
            answers.add("damaged" if "damaged" in str(error) else str(error))
    assert answers == {1.5, "damaged"}
