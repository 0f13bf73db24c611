import csv
import io
import re
import shutil
import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reporting import in_browser, need
from support import bench

import instances
import results
from instances import InputError
from results.reports.report import file_stems

pytestmark = pytest.mark.slow
NAMES = ["<script>alert(1)<\\script>", "_a%b$c^$&#", "[bold]x", "=1+1 é中"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Real runs on networks with awkward names: three algorithms, of which one always fails."""
    home = tmp_path_factory.mktemp("reports")
    for seed, name in enumerate(NAMES):
        instances.write(
            instances.generate("uniform", sensors=20, targets=8, range=250, seed=seed), home / "nets" / name
        )
    (home / "_$x^$.py").write_text("def solve(network, rules):\n    raise ValueError('<b>50% & $more_')\n")
    suite = 'algorithms = ["auto", "gcg", "_$x^$.py:solve"]\nseeds = 2\n'
    suite += '[[networks]]\nfiles = "nets/*"\n[rules]\nalpha = [0.6, 1]'
    (home / "odd_$.toml").write_text(suite)
    bench("run", "odd_$.toml", "--out", "out", cwd=home, code=1)
    return home / "out"


def edited(folder, target, change):
    shutil.copytree(folder, target)
    table, (part, *others) = pq.read_table(target / "runs.parquet"), sorted((target / "runs.parquet").iterdir())
    for other in others:
        other.unlink()
    pq.write_table(pa.Table.from_pandas(change(table.to_pandas()), table.schema, preserve_index=False), part)
    return target


def test_folders_merge_without_double_counting(folder, tmp_path):
    one, both = results.load(folder), results.load(folder, shutil.copytree(folder, tmp_path / "copy"), folder)
    assert (len(both.runs), len(both.schedules), len(both.traces)) == (48, len(one.schedules), len(one.traces))
    assert (both.runs.seed.dtype, both.runs.verified.dtype, both.runs.lifetime.dtype) == ("Int64", "boolean", "float64")
    totals = both.schedules.groupby("run_id").duration.sum()
    assert totals.to_numpy() == pytest.approx(both.runs.set_index("run_id").lifetime[totals.index].to_numpy())


@pytest.mark.parametrize("width", [60, 200])
def test_names_stay_text_on_a_terminal(folder, width):
    text = bench("report", folder, env={"COLUMNS": str(width)}).stdout
    assert "[bold]x" in text
    assert max(len(line) for line in text.splitlines() if "──" in line) <= width


def test_the_csv_has_the_means_and_no_formula(folder):
    loaded = results.load(folder)
    rows = list(csv.DictReader(io.StringIO(results.report(loaded, "csv"))))
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    for row in rows:
        own = loaded.runs[(loaded.runs.scenario == row["scenario"]) & (loaded.runs.algorithm == row["algorithm"])]
        assert (int(row["runs"]), float(row["lifetime"])) == (2, pytest.approx(own.lifetime.fillna(0).mean()))


def test_a_report_states_what_a_filter_fixed(folder, tmp_path):
    halved = edited(folder, tmp_path / "halved", lambda runs: runs[runs.alpha == 0.6])
    assert "alpha=0.6" in results.report(results.load(halved))


def test_markdown_escapes_names(folder):
    text = results.report(results.load(folder), "markdown")
    assert r"\[bold\]x" in text
    assert "<script>" not in text


def test_the_latex_compiles(folder, tmp_path):
    bench("report", folder, "--out", tmp_path / "report.tex")
    done = subprocess.run(
        [need("pdflatex"), "-interaction=nonstopmode", "report.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")


def test_the_page_is_self_contained_and_sorts_in_a_browser(folder, tmp_path):
    bench("report", folder, "--out", tmp_path / "page.html", "--figures", tmp_path / "figures")
    names = {path.name.rsplit("-", 1)[1] for path in (tmp_path / "figures").iterdir()}
    drawn = "profile", "cactus", "scatter", "alpha", "convergence", "primal", "phases"
    assert names == {f"{name}.{kind}" for name in drawn for kind in ("pdf", "svg", "png")}
    page = (tmp_path / "page.html").read_text()
    assert not re.search(r'(src|href)="(?!data:)', page)
    probe = """<script>onload = () => {
        const table = document.querySelector("table");
        const button = [...table.querySelectorAll("button")].find(b => b.textContent == "lifetime");
        const column = () => [...table.tBodies[0].rows].map(r => +r.cells[button.parentElement.cellIndex].textContent);
        button.click(); const up = column(); button.click();
        const images = [...document.images].filter(image => image.naturalWidth).length;
        document.body.textContent = JSON.stringify([up, column(), images, document.scripts.length, table.textContent]);
    }</script>"""
    up, down, images, scripts, text = in_browser(page + probe, tmp_path)
    assert (up, down, images, scripts) == (sorted(up), sorted(up)[::-1], len(drawn), 2)
    assert len(set(up)) > 1
    assert all(name in text for name in NAMES)


def test_the_page_opens_with_the_answer_and_the_main_figure(folder):
    opening = results.report(results.load(folder), "html").partition("<table>")[0]
    assert "32 of 48 runs were proved; 16 failed" in opening
    assert all(part in opening for part in ("wins, with 16 of 16", "in the median", "proved none", 'alt="Cactus plot"'))


def test_figures_are_named_after_suites_in_any_script(folder, tmp_path):
    results.report(
        results.load(edited(folder, tmp_path / "in", lambda runs: runs.assign(suite="传感器"))), figures=tmp_path
    )
    assert (tmp_path / "传感器-cactus.png").exists()
    names = ["group2", "a + b", "сеть 1", "नेटवर्क", "../$", "🙂", "A/b", "网" * 100]
    assert file_stems(names) == ["group2", "a-b", "сеть-1", "नेटवर्क", "suite", "suite-2", "A-b-2", "网" * 66]


def test_compare_finds_regressions_and_contradictions(folder, tmp_path):
    assert "0 regressions, 0 contradictions" in bench("compare", folder, folder).stdout
    slower = edited(folder, tmp_path / "slower", lambda runs: runs.assign(seconds=runs.seconds * 2 + 1))
    assert "32 regressions, 0 contradictions" in bench("compare", folder, slower).stdout
    wrong = edited(folder, tmp_path / "wrong", lambda runs: runs.assign(lifetime=runs.lifetime * 1.001))
    assert "8 contradictions" in bench("compare", folder, wrong, code=1).stdout
    assert "is not that of its solution" in bench("verify", wrong, code=1).stdout


def test_a_half_finished_or_damaged_folder_gives_a_partial_report(folder, tmp_path):
    half = edited(folder, tmp_path / "half", lambda runs: runs.iloc[5:])
    (half / "runs.parquet/part-000009.parquet").write_text("junk")
    (half / "provenance.json").write_text("{")
    shutil.rmtree(half / "traces.parquet")
    text = results.report(results.load(half), "html")
    assert all(part in text for part in ("is damaged", "Left out", "provenance.json", "mean lifetime"))


def test_an_empty_folder_or_a_newer_format_is_a_clear_message(folder, tmp_path):
    with pytest.raises(InputError, match="not a result folder"):
        results.load(tmp_path)
    with pytest.raises(InputError, match="no finished runs"):
        results.report(results.load(edited(folder, tmp_path / "empty", lambda runs: runs.iloc[:0])))
    table = pa.table({"other": [1]}, metadata={"wsn_bench_format": "4"})
    pq.write_table(table, tmp_path / "empty/runs.parquet/part-000001.parquet")
    assert "format 4 is newer" in bench("report", tmp_path / "empty", code=2).stderr


def test_light_commands_import_neither_ray_nor_numba(folder, network_file):
    def imported(*arguments):
        lines = bench(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.splitlines()
        return {line.rsplit("|")[-1].strip() for line in lines} & {"ray", "numba"}

    assert imported("--help") == imported("report", folder, "--format=html") == set()
    assert imported("solve", network_file) == {"numba"}
