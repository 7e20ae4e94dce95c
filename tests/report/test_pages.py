"""What a page opens on: what was run, a finding's replay, and a sweep's map. In a real browser."""

import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from report.sweep.test_sweep_wording import sweep_of  # noqa: F401
from report.test_reports import drawn, visit  # noqa: F401
from support import DATA, PROJECTION

import cagenet
from cagenet.api.reports import write_report
from cagenet.report.sweep.sweep_charts import sweep_charts
from cagenet.report.text.key_names import key_name
from cagenet.report.text.origin_wording import run_origin, sweep_origin
from cagenet.report.text.wording import Units

TAG = "<img src=x onerror=alert(1)>"


def top(page, selector):
    return page.locator(selector).first.bounding_box()["y"]


def bodies(page, scene):
    places = "all => all.map(c => [c.cx.baseVal.value, c.cy.baseVal.value])"
    return np.array(page.eval_on_selector_all(f"#{scene} circle.defender, #{scene} circle.target", places))


def test_a_preset_is_named_with_the_keys_as_they_were_given(run):
    Path("office.csv").write_text("0,1\n1,2\n2,3\n3,4\n")
    said = run_origin(run({"steps": 2, "network.topology": "office.csv"}, "lab"))
    assert said.settings == [("the preset lab, with", {"steps": "2", "network.topology": "office.csv"})]
    assert "quadrotors; the escort controller" in said.world and said.world.endswith("2 steps of 100 ms (0.2 s)")
    assert (
        run({"steps": 1, "network.topology": nx.path_graph(5)}).summary["origin"]["set"]["network.topology"]
        == "(Graph)"
    )


def test_a_folder_that_is_run_again_says_how_it_differs_from_a_preset(run):
    first = run({"steps": 2, "adversary.speed_mps": 0.5}, "lab")
    assert run_origin(run({"steps": 1}, first.folder)).settings == [
        (f"the folder {first.folder}, with", {"steps": "1"}),
        ("Otherwise it differs from the nearest preset, lab, in", {"adversary.speed_mps": "0.5"}),
    ]


def test_an_earlier_release_is_not_said_to_have_named_a_preset():
    source, nearest, varied = sweep_origin(cagenet.load(DATA / "released/sweep-1")).settings
    assert source.text == "a sweep of a scenario whose name was not recorded"
    assert nearest == ("It differs from the nearest preset, paper, in", {"steps": "4"})
    assert varied.keys == {"network.loss": "0, 0.5"}


def test_what_a_sweep_varies_is_not_told_as_fixed(sweep_of):  # noqa: F811
    world = sweep_origin(sweep_of({"steps": [1, 2], "controller.policy": ["gradient", "encircle"]}, 1, [0] * 4)).world
    assert world == "5 defenders; points that jump; the worst_case hijacker"


@pytest.mark.parametrize(
    ("key", "axis"),
    [
        ("adversary.speed_mps", "hijacker speed (m/s)"),
        ("radio.slot_ms", "radio slot (ms)"),
        ("network.loss", "network loss (fraction)"),
        ("steps", "steps"),
        ("controller.options.lead_ms", "controller.options.lead_ms"),
    ],
)
def test_an_axis_has_its_keys_name_and_unit(key, axis):
    assert key_name(key, Units()).axis == axis


def test_a_map_is_in_order_and_its_boundary_parts_the_cells_that_fail(sweep_of):  # noqa: F811
    sweep = sweep_of({"network.latency_ms": [20, 0], "network.loss": [0, 0.2, 0.1]}, 12, [0, 12, 1, 0, 6, 0])
    [chart] = sweep_charts(sweep)[""]
    assert (chart.rows, chart.columns) == (["0", "20"], ["0", "0.1", "0.2"])
    assert chart.failed.tolist() == [[0, 0, 6], [0, 1, 12]]
    assert chart.boundary == [[(1.5, -0.5), (1.5, 0.5)], [(0.5, 0.5), (0.5, 1.5)], [(0.5, 0.5), (1.5, 0.5)]]
    axes = next(iter(sweep.figures.values())).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("network loss (fraction)", "network latency (ms)")
    assert axes.texts[0].get_text() == "0/12\n≤ 24%"


@pytest.mark.slow
def test_a_map_tells_0_of_12_from_0_of_1000_and_from_no_run(sweep_of):  # noqa: F811
    vary = {"steps": [1, 2], "network.loss": [0, 0.1]}
    [few], [many] = (sweep_charts(sweep_of(vary, seeds, [0, 0, 1]))[""] for seeds in (12, 1000))
    assert (few.texts[0][0], many.texts[0][0], many.texts[1][1]) == (["0/12", "≤ 24%"], ["0/1,000", "≤ 0.38%"], [])
    assert few.shades[0, 0] != many.shades[0, 0] and np.isnan(many.shades[1, 1])
    assert many.boundary == [[(-0.5, 0.5), (0.5, 0.5)]]


def test_a_third_key_gets_a_map_for_each_value(sweep_of):  # noqa: F811
    vary = {"network.overrun": ["miss", "play"], "steps": [1, 2], "network.loss": [0, 0.1]}
    first, second = sweep_charts(sweep_of(vary, 8, range(8)))[""]
    assert (first.failed.tolist(), second.failed.tolist()) == ([[0, 1], [2, 3]], [[4, 5], [6, 7]])
    assert second.title == "Escapes: network overrun play"


@pytest.mark.slow
def test_a_sweep_opens_on_its_map_and_folds_its_differences(sweep_of, visit):  # noqa: F811
    sweep = sweep_of({"controller.options.tag": [TAG, "b"], "network.loss": [0, 0.1]}, 12, [0, 3, 0, 12])
    page = visit(write_report([sweep.folder]).parent, width=390, color_scheme="dark")
    assert top(page, "#origin") < top(page, "h1") < top(page, "#picture .plot") < top(page, "#means")
    assert f"controller.options.tag = {TAG}, b" in page.inner_text("#origin")
    assert page.locator("#picture .textpoint").all_text_contents() == ["0/12≤ 24%", "3/1225%", "0/12≤ 24%", "12/12100%"]
    assert not page.is_visible("#differences")
    page.click("text=Paired differences")
    assert page.is_visible("#differences")


@pytest.mark.slow
def test_void_bounds_are_folded_and_unfold_to_the_width_of_the_page(run, visit):  # noqa: F811
    shutil.copy(DATA / "released/run-2/scenario.toml", f"{TAG}.toml")
    result = run({"steps": 8, "network.loss": 0.3}, f"{TAG}.toml", oracle=True, report=True)
    page = visit(result.folder, width=390)
    assert page.inner_text("#origin").startswith(f"What was run: the file {TAG}.toml, with steps = 8")
    assert page.is_visible("#violation_bound") and not page.is_visible("#tracking_bound")
    page.click("#void summary")
    page.wait_for_function("document.querySelector('#tracking_bound .main-svg').clientWidth < 390")
    assert page.is_visible("#tracking_bound")


@pytest.mark.slow
def test_an_attack_opens_on_its_failure_with_the_hijackers_course(visit):  # noqa: F811
    finding = cagenet.attack(
        "paper", overrides={"steps": 60, "adversary.radius": 0.2} | PROJECTION, report=False, workers=1
    )
    page, failure = visit(write_report([finding.folder]).parent), finding.summary["failure_step"]
    assert page.inner_text("#origin").startswith("What was run: attack on the preset paper, with steps = 60")
    assert (page.inner_text("#step"), page.inner_text("#active")) == (
        f"step {failure}",
        "in this step, the target escapes",
    )
    assert top(page, "#scene") < 400 and "The hijacker steers towards" in page.inner_text("#story")
    assert page.get_attribute("#scene .trail", "d").count("L") == failure
    assert page.locator("#scene circle.turn").count() == finding.summary["simplified"]["changes"] + 1


@pytest.mark.slow
def test_an_explanation_shows_both_runs_under_one_cursor_and_no_label_on_a_curve(visit):  # noqa: F811
    crashes = [{"kind": "crash", "node": node, "start": 3} for node in range(5)]
    finding = cagenet.explain(
        "paper", overrides={"steps": 50, "network.events": crashes} | PROJECTION, report=False, workers=1
    )
    page, held = visit(write_report([finding.folder]).parent), cagenet.load(finding.folder / "held")
    assert top(page, "#scene") == top(page, "#scene-held")
    assert np.abs(bodies(page, "scene")[-1] - bodies(page, "scene-held")[-1]).max() > 10
    page.fill("#slider", "2")
    np.testing.assert_array_equal(bodies(page, "scene"), bodies(page, "scene-held"))
    for series, result in enumerate((held, finding.run)):
        shown = drawn(page, "margin", series)
        assert shown == pytest.approx(result.steps["margin"][: len(shown)], rel=1e-5)
    labels = [label.bounding_box() for label in page.locator("#margin .annotation-text").all()]
    assert labels and all(label["y"] + label["height"] <= top(page, "#margin .nsewdrag") + 1 for label in labels)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["attack", "explain"])
def test_a_finding_of_an_earlier_release_opens_on_its_replay(visit, kind):  # noqa: F811
    folder = Path(shutil.copytree(DATA / f"released/{kind}-2", "stored"))
    page = visit(write_report([folder]).parent, width=390)
    assert "whose name was not recorded" in page.inner_text("#origin")
    assert page.inner_text("#step") == f"step {cagenet.load(folder).summary['failure_step']}"
    assert page.locator(".scene").count() == page.locator("circle.target").count() == 1
