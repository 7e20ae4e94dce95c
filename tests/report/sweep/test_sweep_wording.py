"""What a sweep says, on folders whose rows are made up so that they can be many."""

import pytest
from support import cli

import cagenet
from cagenet.cli.terminal import print_table
from cagenet.report.sweep import sweep_wording
from cagenet.report.text.wording import percent
from cagenet.results.layout import RUN_FIGURES
from cagenet.studies.pool.runner import Runner
from cagenet.studies.sweep.sweep_writer import SweepWriter
from cagenet.studies.sweep.sweeps import SweepJob


@pytest.fixture
def sweep_of(tmp_path):
    def sweep_of(vary, seeds, escapes):
        """In each cell, the first so many seeds escape."""
        job = SweepJob.plan("paper", vary, {}, range(seeds), True)
        with SweepWriter(tmp_path / "out", job.cells, job.seeds, True, Runner([]), True) as writer:
            for seed in reversed(job.seeds):
                for cell, count in enumerate(escapes):
                    row = dict.fromkeys(RUN_FIGURES, 1 / (seed + 1)) | {
                        "status": "complete",
                        "cell": cell,
                        "seed": seed,
                    }
                    step, broken = (40 + seed, "escape") if seed < count else (None, None)
                    row |= {"broken": broken, "broken_step": step, "broken_bodies": broken and "target"}
                    writer.record(row | {"escaped": seed < count, "escape_step": step, "escaped_at_wall": False})
        return cagenet.load(tmp_path / "out")

    return sweep_of


@pytest.mark.slow
def test_a_rare_escape_shows_with_its_interval_on_a_small_page(sweep_of):
    sweep = sweep_of({}, 5000, [5])
    assert "5 of 5,000 runs, which is 0.1% (95% interval 0.043–0.23%). The least" in sweep_wording.verdict(sweep)
    assert sweep_wording.means_table(sweep).rows[0][:2] == ["5/5000 (0.043–0.23%)", "40"]
    assert list(sweep.runs["seed"]) == list(range(5000))
    assert cli("report", sweep.folder).returncode == 0
    assert (sweep.folder / "report.html").read_text().count("--set seed=") == 501


@pytest.mark.parametrize(
    ("escapes", "ending"), [([0, 1, 2], "most often with steps = 3."), ([0, 2, 2], "6 runs, in 2 of 3 cells.")]
)
def test_no_cell_is_named_among_ties(sweep_of, escapes, ending):
    assert sweep_wording.verdict(sweep_of({"steps": [1, 2, 3]}, 2, escapes)).partition(" The least")[0].endswith(ending)


def test_many_values_are_compared_with_the_first(sweep_of):
    assert list(sweep_of({"steps": [1, 2, 3]}, 1, [0] * 3).differences["baseline"]) == [1, 1, 2]
    assert list(sweep_of({"steps": "1:50:1"}, 1, [0] * 50).differences["baseline"]) == [1] * 49


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0"), (1, "100"), (0.5, "50"), (3.84e-5, "0.0038"), (0.99962, "99.962"), (-0.021, "-2.1")]
)
def test_a_share_is_never_rounded_to_none_or_all(share, text):
    assert percent(share) == text


def test_a_wide_table_fits_80_columns_and_loses_no_figure(sweep_of, capsys):
    vary = {"controller.options.long": ["x" * 90 + "1", "x" * 90 + "2"], "network.round_timeout_ms": [5], "steps": [9]}
    table = sweep_wording.means_table(sweep_of(vary, 3, [0, 1]))
    print_table(*table)
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 80
    assert "escapes" in text.splitlines()[0]
    assert all(cell in text for cell in ("xx1", "xx2", *table.rows[1][table.keys :]))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [(",complete,", ",,", "lacks the cell, seed or status"), ("False", "no", "not a number")],
)
def test_a_spoilt_row_is_named(sweep_of, old, new, complaint):
    path = sweep_of({}, 2100, [0]).folder / "runs.csv"
    path.write_text(new.join(path.read_text().rsplit(old, 1)))
    with pytest.raises(cagenet.InputError, match=f"line 2101: .*{complaint}"):
        _ = cagenet.load(path.parent).runs
