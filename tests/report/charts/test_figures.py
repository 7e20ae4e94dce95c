"""The figures and their files, and what a long run keeps."""

import numpy as np
import pytest
from PIL import Image
from support import cli, rows

import cagenet
from cagenet.report.charts.chart import over_time
from cagenet.report.charts.figure_files import save_figures
from cagenet.report.replay.replay import build_replay


def test_figures_say_what_they_show(run):
    result = run({"steps": 40, "network.period_ms": 100, "network.loss": 0.1})
    escape, figures = result.summary["escape_step"], result.figures
    assert figures["missed"].axes[0].get_ylabel() == "missed commands per step"
    legend = [text.get_text() for text in figures["margin"].legends[0].texts]
    assert legend == ["margin", f"escape, step {escape}", "threshold, 1.4"]
    [defenders] = (line for line in figures["trajectory"].axes[0].lines if line.get_label() == "defenders")
    assert list(defenders.get_xdata()) == list(result.trajectory["x"][result.trajectory["k"] == escape][1:])


@pytest.mark.slow
def test_figures_that_another_process_saves_are_the_same(run, tmp_path):
    drawings = dict.fromkeys("abcdefghij", run({"steps": 3}).figures.drawings["margin"])
    assert sorted(save_figures(drawings, tmp_path, workers=2)) == list(drawings)
    for kind in ("pdf", "svg", "png"):
        assert len({(tmp_path / f"{name}.{kind}").read_bytes() for name in drawings}) == 1


@pytest.mark.slow
def test_figures_and_the_gif(run):
    names = ["<script>alert(1)</script>", "=1+1", "_hidden", "<b>$x^$</b>", "{{ 7*7 }}"]
    cut = {"kind": "cut", "from": 2, "to": 3, "start": 2, "stop": 20}
    folder = run({"steps": 8, "defenders.names": names, "network.events": [cut]}).folder
    assert cli("report", folder, "--figures").returncode == 0
    assert (folder / "figures" / "margin.pdf").read_bytes().startswith(b"%PDF")
    assert "<script>" not in (folder / "figures" / "link_loss.svg").read_text()
    with Image.open(folder / "figures" / "replay.gif") as gif:
        assert gif.n_frames == 8


@pytest.mark.slow
def test_reproduce_writes_five_figures_with_their_data(tmp_path):
    done = cli("reproduce", "--out", "out", "--set", "steps=30", "--engine", "sim")
    assert "in kind" in done.stdout
    assert [len(list(tmp_path.glob(f"out/*.{kind}"))) for kind in ("pdf", "svg", "png", "csv")] == [5] * 4
    last = rows(tmp_path / "out" / "average_regret.csv")[-1]
    for name in ("score", "projection", "centralized"):
        assert 30 * float(last[name]) == pytest.approx(cagenet.load(f"out/{name}").summary["cumulative_regret"])


def test_thinning_hides_no_peak():
    values = np.zeros(100_000)
    values[[1234, 77_777]] = 5, -3
    [series, _] = over_time("key", "title", "y", {"spiky": values, "other": np.sin(np.arange(100_000))}).series
    assert len(series.x) < 2000
    assert (series.x[series.y.argmax()], series.y.max(), series.y.min()) == (1234, 5, -3)


def test_a_long_run_keeps_the_steps_before_its_escape(run):
    result = run({"steps": 200, "adversary.radius": 0.18})
    escape = result.summary["escape_step"]
    assert {escape - 1, escape} <= {frame.step for frame in build_replay(result, most=5).frames}
