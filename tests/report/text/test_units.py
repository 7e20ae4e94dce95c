"""Reports in metres and seconds, and of rooms and obstacles."""

import shutil

import numpy as np
import pytest
from report.test_reports import visit  # noqa: F401
from support import cli

import cagenet
from cagenet.report.replay.replay import build_replay
from cagenet.report.run import run_wording
from cagenet.report.run.run_charts import comparison_charts, run_charts
from cagenet.report.sweep import sweep_wording
from cagenet.report.text import wording

CUT = {"kind": "cut", "from": 2, "to": 3, "start": 10, "stop": 20}
OBSTACLES = [{"centre": [0.0, 1.2], "radius": 0.2}, {"centre": [1.0, -1.2], "half_widths": [0.4, 0.2]}]
FAST = {"steps": 40, "adversary.speed_mps": 1.5, "adversary.policy": "widest_gap", "defenders.speed_mps": 0.05}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_lengths_have_metres_and_moments_have_seconds(run):
    result = run(FAST | {"require.outside_steps": 30, "require.separation": 0.0}, "lab")
    step, rows = result.summary["escape_step"], dict(run_wording.findings(result))

    assert run_wording.verdict(result) == (
        f"The target escaped in step {step} ({(step + 1) / 10:g} s), and its margin reached "
        f"{result.summary['max_margin']:.3g} m. The least separation was {result.summary['min_separation']:.3g} m."
    )
    assert rows["Escape"].endswith("when the margin passed 0.7 m")
    in_metres = {line.split()[0]: line.endswith(" m") for line in rows["Required"].splitlines()}
    assert in_metres == {"require.separation": True, "require.clearance": True, "require.outside_steps": False}
    assert "adversary" not in run_charts(result)[0].about


def test_a_period_alone_brings_no_units(run):
    result = run({"steps": 5, "network.period_ms": 100})
    axes = result.figures["margin"].axes[0]

    assert " m" not in dict(run_wording.findings(result))["Margin"].splitlines()[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("step k", "margin")


def test_a_figure_puts_rows_at_the_ends_of_steps_and_faults_at_their_starts(run):
    axes = run({"steps": 30, "network.events": [CUT]}, "lab").figures["margin"].axes[0]
    band = axes.collections[0].get_paths()[0].vertices[:, 0]

    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (s)", "margin (m)")
    np.testing.assert_allclose(axes.lines[0].get_xdata(), np.arange(1, 31) / 10)
    assert (band.min(), band.max()) == pytest.approx((1, 2))


@pytest.mark.parametrize(
    ("preset", "period", "labels"),
    [
        ("lab", 100, ("time (s)", "margin (m)")),
        ("lab", 50, ("step k", "margin (m)")),
        ("paper", 100, ("step k", "margin")),
    ],
)
def test_a_comparison_keeps_the_units_that_its_runs_share(run, preset, period, labels):
    chart, *_ = comparison_charts(
        {"a": run({"steps": 3}, "lab"), "b": run({"steps": 3, "network.period_ms": period}, preset)}
    )

    assert (chart.x_label, chart.y_label) == labels


def test_each_cell_of_a_sweep_is_timed_by_its_own_period(tmp_path):
    sweep = cagenet.sweep(
        "lab", {"network.period_ms": [50, 200]}, overrides=FAST, seeds=1, workers=1, report=False, out=tmp_path / "s"
    )
    table, steps = sweep_wording.means_table(sweep), sweep.runs["broken_step"]

    assert [row[table.header.index("first in step")] for row in table.rows] == [
        f"{step:.0f} ({(step + 1) * period:g} s)" for step, period in zip(steps, (0.05, 0.2), strict=True)
    ]
    assert sweep_wording.verdict(sweep).endswith(" m.")
    assert sweep_wording.notes(sweep).count(f"regret is {wording.NO_REGRET}") == 1
    shutil.rmtree(sweep.folder / "cells")
    assert not sweep_wording.verdict(cagenet.load(sweep.folder)).endswith(" m.")


@pytest.mark.parametrize("oracle", [True, False])
def test_a_sweep_of_metres_and_plain_units_names_neither(tmp_path, oracle):
    options = {"overrides": {"steps": 3}, "seeds": 1, "workers": 1, "report": False, "out": tmp_path / "s"}
    sweep = cagenet.sweep("paper", {"preset": ["lab", "paper"]}, oracle=oracle, **options)

    assert not sweep_wording.verdict(sweep).endswith(" m.")
    assert sweep.figures["max_margin_by_preset"].axes[0].get_ylabel() == "largest margin"
    assert (f"in 1 run of 2, regret is {wording.NO_REGRET}" in sweep_wording.notes(sweep)) == oracle


def test_the_papers_figures_are_refused_without_regret(tmp_path):
    done = cli("reproduce", "--engine", "sim", "--set", "room.size=[40, 40]", "--out", tmp_path / "figures")

    assert done.returncode == 2
    assert "show regret" in done.stderr
    assert not (tmp_path / "figures").exists()


def test_a_delay_in_sensing_voids_the_direction_bound(run):
    result = run({"steps": 5, "network.period_ms": 1000, "defenders.sensing_delay_ms": 1000})
    [bound] = (each for each in result.summary["bounds"] if each["name"] == "direction")

    assert "what they sensed was delayed" in bound["unmet"]


def test_the_view_takes_in_a_room_but_not_a_hall(run):
    room, hall = (build_replay(run({"steps": 3, "room.size": size}, "lab")) for size in ([6, 4], [100, 60]))

    assert (room.low < [-3, -2]).all()
    assert (room.high > [3, 2]).all()
    assert (hall.high - hall.low).max() < 5


def test_figures_show_walls_and_obstacles(run):
    result = run({"steps": 3, "obstacles": OBSTACLES}, "lab")
    figure = result.figures["trajectory"]
    ball, box = (patch.get_xy() for patch in figure.axes[0].patches)

    assert legend(figure)[:2] == ["wall", "obstacle"]
    assert figure.axes[0].get_xlabel() == "x (m)"
    np.testing.assert_allclose(np.linalg.norm(ball - [0, 1.2], axis=1), 0.2)
    np.testing.assert_allclose([box.min(axis=0), box.max(axis=0)], [[0.6, -1.4], [1.4, -1.0]])
    assert "wall" not in legend(run({"steps": 3}).figures["trajectory"])


@pytest.mark.slow
def test_a_click_at_a_time_chooses_the_step_that_ends_then(run, visit):  # noqa: F811
    result = run({"steps": 60, "network.events": [CUT], "obstacles": OBSTACLES}, "lab", report=True)
    page = visit(result.folder)
    page.locator("#margin").scroll_into_view_if_needed()
    area = page.locator("#margin .nsewdrag").bounding_box()
    y = area["y"] + area["height"] / 2

    def tick(text):
        box = page.locator("#margin .xtick text").get_by_text(text, exact=True).bounding_box()
        return box["x"] + box["width"] / 2

    shade = page.locator("#margin .shapelayer path").first.bounding_box()
    assert (shade["x"], shade["x"] + shade["width"]) == pytest.approx((tick("1"), tick("2")), abs=2)
    assert page.inner_text(".faults") == "steps 10 to 19 (1 to 2 s): cut 2→3"
    assert (page.locator("#scene .wall").count(), page.locator("#scene .obstacle").count()) == (1, 2)
    assert "1 m" in page.locator("#scene text").all_text_contents()

    page.mouse.click(tick("4"), y)
    assert page.inner_text("#step") == "start of step 39 (3.9 s)"
    assert page.locator(".at").first.inner_text() == "k = 39 (4 s)"

    page.mouse.move(tick("2"), y)
    page.mouse.down()
    page.mouse.move(tick("3"), y, steps=5)
    page.mouse.up()
    page.mouse.move(tick("2.4"), y)
    assert page.locator(".at").first.inner_text() == "k = 23 (2.4 s)"
