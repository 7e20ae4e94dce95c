"""The pages, in a real browser."""

import os
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from support import DATA, LOSSY, cli, rows

import cagenet

NAMES = ["<script>alert(1)</script>", "=1+1", "<img src=x onerror=alert(1)>", "<b>$x^$</b>", "{{ 7*7 }}"]
CUT = {"kind": "cut", "from": 2, "to": 3, "start": 10, "stop": 20}
QUIET = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]


@pytest.fixture
def visit():
    """Opens a folder's page. Afterwards, nothing may have gone wrong in it, and nothing been requested."""
    program = next(filter(None, map(shutil.which, (os.environ.get("CHROMIUM", "chromium"), "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH, or named by CHROMIUM")
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)

        def visit(folder, width=1400, **options):
            page, address = (
                browser.new_page(viewport={"width": width, "height": 900}, **options),
                (folder / "report.html").resolve().as_uri(),
            )
            page.on("console", lambda message: message.type == "error" and problems.append(message.text))
            page.on("pageerror", problems.append)
            page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
            page.on("request", lambda request: request.url != address and problems.append(request.url))
            page.goto(address)
            page.wait_for_selector("body[data-drawn]", timeout=120_000)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            return page

        yield visit
        browser.close()
    assert problems == []


def drawn(page, chart, series=0):
    return page.evaluate(f"document.getElementById('{chart}').data[{series}].y")


def places(page, kind):
    return page.eval_on_selector_all(f"circle.{kind}", "all => all.map(c => [c.cx.baseVal.value, c.cy.baseVal.value])")


@pytest.mark.slow
def test_the_diagram_shows_the_frames_on_the_channel(run, visit):
    result = run({"steps": 2, "radio.kind": "crazyflie", "radio.slot_ms": 3}, "resilient", report=True, trace=True)
    page = visit(result.folder)
    assert page.locator("rect.frame").count() == 2 * result.steps["frames"][0]
    assert page.locator("rect.overlap").count() > 0
    assert page.inner_text("#message-note") == f"Lost on the radio: {result.steps['collided'][0]} in collisions."


@pytest.mark.slow
def test_the_diagram_and_the_summary_show_when_the_commands_took_effect(run, visit):
    events = [{"kind": "drop", "from": 0, "to": 3, "start": 0}, {"kind": "miss", "node": 1, "start": 0}]
    keys = {"steps": 2, "network.topology": "complete", "network.events": events, "network.latency_ms": 20}
    keys |= {"defenders.observers": [0], "defenders.compute_ms": 30, "network.round_timeout_ms": 50}
    page = visit(run(keys, "lab", report=True, trace=True).folder)
    middles = "all => all.map(path => path.getBBox()).map(box => box.x + box.width / 2)"
    [deadline], [period] = (page.eval_on_selector_all(f"path.{kind}", middles) for kind in ("deadline", "period"))
    acted = [50 + 50 * (x - deadline) / (period - deadline) for x in page.eval_on_selector_all("path.acts", middles)]
    assert acted == pytest.approx([50, 50, 80, 50], abs=0.2)  # the missed command has no mark
    assert "The marked commands took effect 50 to 80 ms after the step's start." in page.inner_text("#message-note")
    delay = "took effect, or were missed, 53 ms after their step's start, on average; 56 ms in the slowest"
    assert delay in page.inner_text("body")

    points = visit(run(keys | {"vehicles.model": "point"}, "lab", report=True, trace=True).folder)
    assert points.locator("path.acts").count() == 0 and " effect" not in points.inner_text("#replay")
    assert "took effect" not in points.inner_text("body")


@pytest.mark.slow
def test_the_diagram_puts_no_deadline_in_the_time_that_computing_takes(run, visit):
    keys = {"steps": 1, "network.topology": "complete", "network.latency_ms": 75, "network.round_timeout_ms": 90}
    result = run(keys | {"defenders.observers": [0], "defenders.compute_ms": 30}, "lab", report=True, trace=True)
    assert result.summary["late"] == 20
    page = visit(result.folder)
    boxes = "all => all.map(path => path.getBBox()).map(box => [box.x, box.x + box.width])"
    [[start, _]], [[deadline, _]], [[period, _]], [[_, arrival]] = (
        page.eval_on_selector_all(f"#diagram path.{kind}", boxes) for kind in ("rule", "deadline", "period", "late")
    )
    assert [100 * (x - start) / (period - start) for x in (deadline, arrival)] == pytest.approx([70, 75], abs=0.2)
    assert "Computing leaves the rounds until 70 ms." in page.inner_text("#message-note")


def test_a_run_page_shows_what_the_tables_hold(run, visit):
    result = run(
        LOSSY | {"steps": 60, "network.events": [CUT], "defenders.names": NAMES}, oracle=True, report=True, trace=True
    )
    steps, page = rows(result.folder / "steps.csv"), visit(result.folder)
    largest = max(float(row["margin"]) for row in steps)

    assert page.inner_text("h1") == (
        f"The target was held for all 60 steps, never more than {largest:.3g} outside the region. "
        f"The least separation was {min(float(row['separation']) for row in steps):.3g}."
    )
    for chart, series, column in (
        ("margin", 0, "margin"),
        ("errors", 1, "e_dir"),
        ("field", 1, "field_drift"),
        ("losses", 1, "late"),
    ):
        assert drawn(page, chart, series) == pytest.approx([float(row[column]) for row in steps], rel=1e-5, abs=0)
    assert drawn(page, "regret") == pytest.approx(
        [float(row["regret"]) for row in rows(result.folder / "regret.csv")], rel=1e-5
    )
    assert [drawn(page, "rounds", phase)[0] for phase in range(3)] == [1, 6, 2]
    shaded = page.evaluate(
        "[...plots.values()].filter(plot => plot.layout.shapes?.[0].path === 'M10,0V1H20V0Z').length"
    )
    assert shaded == page.locator(".at").count() > 10
    assert page.text_content("#margin .annotation-text").startswith(f"cut {NAMES[2]}"[:25])
    assert page.inner_text("figure:has(#margin) .legend").endswith("threshold 1.4 ↑")

    first = places(page, "defender")
    page.fill("#slider", "45")
    shown = np.array(places(page, "defender")) - places(page, "target")
    bodies = np.column_stack((result.trajectory["x"], result.trajectory["y"]))[6 * 45 : 6 * 46]
    true = (bodies[1:] - bodies[0]) * [1, -1]
    assert places(page, "defender") != first
    np.testing.assert_allclose(shown / np.abs(shown).max(), true / np.abs(true).max(), atol=2e-3)
    assert set(page.locator(".at").all_text_contents()) == {"k = 45"}
    assert (
        page.inner_text("#messages-title")
        == f"Messages of step 45: 90 sent, {steps[45]['dropped']} lost, {steps[45]['late']} late"
    )
    for kind, chart, column in (("lossy", "link_loss", "dropped"), ("late", "link_late", "late")):
        links = (result.losses["k"] == 45) & (result.losses[column] > 0)
        assert page.get_attribute(f"#scene path.{kind}", "d").count("M") == links.sum() > 0
        share = page.evaluate(f"document.getElementById('{chart}').data[0].z[0][1]")
        assert share == pytest.approx(100 * result.links[column][0] / result.links["sent"][0], rel=1e-5)
    assert page.locator("circle.defender title").all_text_contents() == NAMES
    assert page.locator("#link_loss .xtick text").all_text_contents()[3] == NAMES[3]

    page.hover("#margin", position={"x": 100, "y": 60})
    pointed = int(page.locator(".at").last.text_content().split()[-1])
    assert 0 < pointed < 45
    assert page.inner_text("#step") == "step 45"
    page.hover("h1")
    assert set(page.locator(".at").all_text_contents()) == {"k = 45"}
    page.click("#margin", position={"x": 100, "y": 60})
    assert page.inner_text("#step") == f"step {pointed}"
    page.click("#play")
    page.wait_for_function("document.getElementById('step').textContent === 'step 59'")
    assert page.inner_text("#play") == "Play"


@pytest.mark.slow
def test_the_page_of_an_escape_opens_before_it_and_zooms(run, visit):
    result = run({"steps": 150, "network.period_ms": 100, "network.loss": 0.1}, report=True)
    escape, page = result.summary["escape_step"], visit(result.folder)

    def ranges(chart="margin"):
        return page.evaluate(f"['xaxis', 'yaxis'].map(axis => document.getElementById('{chart}').layout[axis].range)")

    assert page.inner_text("#step") == f"step {escape - 1}"
    assert page.inner_text("header .caveat").startswith("Causes: network.loss and network.period_ms.")
    assert page.inner_text(".command") == f"cagenet explain {result.folder}"
    assert "round_timeout_ms = 11" in page.inner_text("header dl")
    assert page.locator("circle.missed").count() == result.steps["missed"][escape - 1] > 0
    lines = page.evaluate("document.getElementById('margin').layout.shapes.map(line => [line.name, line.x0, line.y0])")
    assert lines == [["escape", escape, 0], ["threshold", 0, 1.4]]

    whole = ranges()
    page.locator("#margin").scroll_into_view_if_needed()
    area = page.locator("#margin .nsewdrag").bounding_box()
    page.mouse.move(area["x"] + 0.05 * area["width"], area["y"] + 50)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.3 * area["width"], area["y"] + 50, steps=5)
    page.mouse.up()
    page.wait_for_function("document.getElementById('errors').layout.xaxis.range[1] < 100")
    (first, last), (low, high) = ranges()
    assert [first, last] == ranges("errors")[0] == pytest.approx([0.05 * 149, 0.3 * 149], abs=2)
    seen = result.steps["margin"][int(first) + 1 : int(last) + 1]
    assert seen.min() - 0.1 * np.ptp(seen) < low < seen.min() < seen.max() < high < seen.max() + 0.1 * np.ptp(seen)
    assert page.inner_text("#step") == f"step {escape - 1}"
    page.mouse.dblclick(area["x"] + 20, area["y"] + 50)
    page.wait_for_function("document.getElementById('errors').layout.xaxis.range[1] === 149")
    assert (ranges(), page.inner_text("#step")) == (whole, f"step {escape - 1}")


@pytest.mark.slow
def test_the_diagram_explains_what_one_lost_message_cost(run, visit):
    drop = {"kind": "drop", "from": 0, "to": 1, "start": 0, "round": 7}
    result = run({"steps": 2, "network.period_ms": 100, "network.events": [drop]}, report=True, trace=True)
    page, missed = visit(result.folder, width=380), list(result.misses["defender"])
    assert page.inner_text("#messages-title") == "Messages of step 0: 90 sent, 1 lost, 2 late"
    assert "2 count as late because the period was over" in page.inner_text("#message-note")
    assert "Defenders 0, 1, 2 missed" in page.inner_text("#message-note")
    lanes = {text.text_content(): text.get_attribute("y") for text in page.locator("#diagram text[x='6']").all()}
    assert [mark.get_attribute("y") for mark in page.locator("#diagram .missed").all()] == [
        lanes[str(node)] for node in missed
    ]
    deadlines, period = (
        re.findall(r"M(\S+)", page.get_attribute(f"path.{kind}", "d")) for kind in ("deadline", "period")
    )
    assert (len(deadlines), deadlines[1:]) == (2, period)


@pytest.mark.parametrize(
    "keys",
    [
        {"controller.policy": "unruly", "network.loss": 0.2},
        {"controller.members": [{"defenders": [1], "policy": "guessing"}, {"defenders": [2], "policy": "post"}]},
    ],
)
@pytest.mark.slow
def test_a_controller_without_estimates_has_no_empty_chart(run, visit, keys):
    result = run(keys | {"steps": 12}, plugins=[DATA / "own_controllers.py"], oracle=True, report=True, trace=True)
    page = visit(result.folder)
    for step in range(12):
        page.fill("#slider", str(step))
        assert page.inner_text("#messages-title").startswith(f"Messages of step {step}: {result.steps['sent'][step]} ")
        assert "NaN" not in page.inner_html("#replay")
    assert not re.search(r"\b(nan|None|null)\b|∞| –", page.inner_text("header"))
    assert page.evaluate(
        "data.charts.every(chart => (chart.values?.flat() ?? chart.series[0].y).some(y => y !== null))"
    )
    assert drawn(page, "mean_rounds", 1) == pytest.approx(result.steps["mean_rounds"])
    assert [bound["name"] for bound in result.summary["bounds"]] == ["violation"]


@pytest.mark.slow
def test_a_3d_run_turns_and_fits_a_phone_in_the_dark(run, visit):
    page = visit(run({"steps": 5}, "space", report=True).folder, width=380, color_scheme="dark")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(21, 24, 28)"
    before = places(page, "defender")
    page.drag_and_drop("#scene", "#scene", source_position={"x": 50, "y": 50}, target_position={"x": 150, "y": 70})
    assert len(before) == 12
    assert places(page, "defender") != before


@pytest.mark.slow
@pytest.mark.parametrize("kept", [0, 700, 4000])
def test_a_folder_that_was_killed_in_mid_write_opens_without_its_plugins(run, visit, kept):
    scenario = {"steps": 20, "repulsion.law": "cubic", "network.model": "every_third"}
    folder = run(scenario, plugins=[DATA / "every_kind.py"], trace=True).folder
    (folder / "links.csv").unlink()
    (folder / "steps.csv").write_bytes((folder / "steps.csv").read_bytes()[:kept])
    (folder / "messages.csv").write_bytes((folder / "messages.csv").read_bytes()[:-9])
    facts = (folder / "summary.json").read_text()
    (folder / "summary.json").write_text(facts.replace('"finalised": true', '"finalised": false'))
    whole_rows = max((folder / "steps.csv").read_text().count("\n") - 1, 0)

    assert cli("report", folder).returncode == 0
    assert cagenet.load(folder).summary["steps"] == whole_rows
    assert (f"the {whole_rows} step" if whole_rows else "before it finished a step") in visit(folder).inner_text("h1")


@pytest.mark.slow
def test_a_sweep_page_and_its_figures(visit):
    vary = {"adversary.radius": [0.07, 0.9], "controller.options.tag": ["<script>", "=1+1"]}
    sweep = cagenet.sweep("paper", vary, seeds=2, overrides={"steps": 6})
    page, means = visit(sweep.folder), rows(sweep.folder / "means.csv")
    assert page.inner_text("h1").startswith("The target escaped in 4 of 8 runs, in 2 of 4 cells. The least")
    costs = [float(row["cumulative_cost_mean"]) for row in means[::2]]
    assert drawn(page, "cumulative_cost_by_adversary_radius") == pytest.approx(costs, rel=1e-5)
    assert page.locator("#means td").all_inner_texts()[1] == "<script>"
    assert page.locator("#runs code").first.inner_text().startswith("cagenet run runs/sweep-paper-")
    assert page.locator(".heatmaplayer image").count() == 4
    assert page.locator("#differences tr").nth(1).locator("td").all_text_contents()[2:4] == [
        "radius = 0.07",
        "+100 (-32 to +100)",
    ]
    escapes = visit(sweep.folder, width=360).locator("#means td").nth(2)
    assert escapes.inner_text() == "0/2 (0–66%)"
    assert escapes.bounding_box()["x"] + escapes.bounding_box()["width"] <= 360
    for table in ("runs.csv", "means.csv"):
        assert {row["controller.options.tag"] for row in rows(sweep.folder / table)} == {"<script>", "'=1+1"}
    files = {f"{name}.{kind}" for name in sweep.figures for kind in ("pdf", "svg", "png")}
    assert {path.name for path in sweep.folder.glob("figures/*")} == files >= {"regret_by_rounds_per_step.pdf"}


@pytest.mark.slow
def test_runs_are_compared_on_one_page(run, visit, tmp_path):
    path = [[-3.6, 0.0], *([3.6, 0.001 * place] for place in range(60))]
    one = {"steps": 10, "network.events": [CUT], "region.path": path, "controller.options": {"a": 1, "b": 2}}
    other = {"steps": 20, "network.events": [CUT | {"stop": 19}], "region.path": [*path[:-1], [7.5, 7.5]]}
    other |= {"controller.options": {"a": 1, "b": 3}, "network.loss": 0.5, "network.period_ms": 100}
    results = [run(one), run(other)]
    assert cli("report", *(result.folder for result in results)).returncode == 0
    page = visit(tmp_path / "comparison")
    assert drawn(page, "margin", 1) == pytest.approx(results[1].steps["margin"], rel=1e-5)
    assert drawn(page, "margin", 0)[10:] == [None] * 10
    assert drawn(page, "missed", 1) == list(results[1].steps["missed"])
    assert f"missed commands\t0 of 50\t{results[1].summary['missed_commands']} of 100" in page.inner_text("table")
    changes = {key: values for key, *values in (row.split("\t") for row in page.locator(".change").all_inner_texts())}
    assert "7.5, 7.5" in changes.pop("region.path")[1]
    assert changes == {
        "steps": ["10", "20"],
        "controller.options.b": ["2", "3"],
        "network.loss": ["0.0", "0.5"],
        "network.period_ms": ["not set", "100.0"],
        "network.events[0].stop": ["20", "19"],
    }
    assert page.evaluate(
        "document.querySelector('.scroll').clientHeight >= document.querySelector('table').clientHeight"
    )


@pytest.mark.slow
def test_a_findings_page_draws_the_failure_rate_and_leads_to_its_run(visit):
    finding = cagenet.limit({"steps": 6}, {"adversary.radius": (0, 1)}, seeds=2, tolerance=0.2, workers=1)
    page = visit(finding.folder, width=390)
    assert f" at {finding.summary['fails_at']}." in page.inner_text("h1")
    assert drawn(page, "failure_rate") == [row["rate"] for row in finding.summary["values"]]
    assert (finding.folder / page.get_attribute("dd a", "href")).is_file()
