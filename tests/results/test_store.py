import shutil

from support import ROOT

import results
from results.store import open_store


def test_a_run_that_is_superseded_twice_is_kept_once_and_whole(tmp_path):
    original = results.load(ROOT / "tests/stored/1/results")
    for _ in range(2):
        for table in (ROOT / "tests/stored/1/results").glob("*.parquet"):
            shutil.rmtree(tmp_path / table.name, ignore_errors=True)
            shutil.copytree(table, tmp_path / table.name)
        with open_store(tmp_path) as store:
            store.supersede(original.runs)
    assert results.load(tmp_path).runs.empty
    kept = results.load(tmp_path / "superseded")
    assert (len(kept.runs), len(kept.schedules)) == (4, len(original.schedules))
    assert all(kept.solution(run) == original.solution(run) for run in original.runs.run_id)
