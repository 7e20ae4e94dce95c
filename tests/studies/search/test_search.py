"""What limit, attack and explain share: refusals, folders, Ctrl-C, broken plug-ins, and how a finding shows itself."""

import json
import shutil
import signal

import pytest
from matplotlib.figure import Figure
from support import DATA, await_line

import cagenet

BRITTLE = DATA / "brittle_trackers.py"
STRONG = {"steps": 8, "adversary.radius": 0.9}
QUICK = {"report": False, "workers": 1}
LOSS = {"network.loss": (0, 1)}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: cagenet.limit("paper"), "expected one key"),
        (lambda: cagenet.limit("paper", {"network.los": (0, 1)}), "did you mean network.loss"),
        (lambda: cagenet.limit("paper", {"network.loss": (0.5, 0.1)}), "LOW must be below HIGH"),
        (lambda: cagenet.limit("paper", {"network.loss": (0, 30)}), "for 30% write 0.3"),
        (lambda: cagenet.limit("paper", {"network.loss": (0, float("inf"))}), "finite"),
        (lambda: cagenet.limit("paper", {"network.loss": ("a", "b")}), "expected two numbers"),
        (lambda: cagenet.limit("paper", {"network.topology": (0, 1)}), "expected text"),
        (lambda: cagenet.limit("paper", {"controller.score_rounds": (0.5, 3)}), "whole number"),
        (lambda: cagenet.limit("paper", {"seed": (0, 9)}), "--seeds"),
        (lambda: cagenet.limit("paper", LOSS, overrides={"network.loss": 0.1}), "both set and varied"),
        (lambda: cagenet.limit("paper", LOSS, overrides={"network.burst_length": 4}), "at most 0.8"),
        (lambda: cagenet.limit("paper", LOSS, seeds=0), "seeds = 0"),
        (lambda: cagenet.limit("paper", LOSS, risk=1), "risk = 1"),
        (lambda: cagenet.limit("paper", LOSS, risk=1e-7), "more than the limit"),
        (lambda: cagenet.limit("paper", LOSS, tolerance=0), "tolerance = 0"),
        (lambda: cagenet.limit("paper", LOSS, lost=2), "needs --attack"),
        (lambda: cagenet.attack("paper", "los"), "did you mean loss"),
        (lambda: cagenet.attack("paper", "loss"), "needs --lost"),
        (lambda: cagenet.attack("paper", "loss", lost=0), "lost = 0"),
        (lambda: cagenet.attack("paper", lost=3), "needs --by loss"),
        (lambda: cagenet.attack("paper", runs=0), "runs = 0"),
        (lambda: cagenet.attack("paper", margin=float("nan")), "finite"),
        (lambda: cagenet.attack("paper", workers=0), "workers = 0"),
        (lambda: cagenet.explain("nowhere"), "no such folder"),
        (lambda: cagenet.explain("."), "holds no run"),
        (lambda: cagenet.explain(DATA / "released/sweep-1"), "is a sweep"),
        (lambda: cagenet.explain(DATA / "released/run-1"), "nothing to explain"),
    ],
)
def test_bad_input_is_refused_with_its_cause_and_leaves_nothing(tmp_path, call, cause):
    with pytest.raises(cagenet.InputError, match=cause):
        call()
    assert list(tmp_path.iterdir()) == []


def test_a_used_folder_is_refused_and_overwritten_whole(run, tmp_path):
    cagenet.attack(overrides=STRONG, out="found", **QUICK)
    for call in (lambda: cagenet.attack(overrides=STRONG, out="found"), lambda: run(STRONG, out="found")):
        with pytest.raises(cagenet.InputError, match="already holds results"):
            call()
    with pytest.raises(cagenet.InputError, match="is to be explained"):
        cagenet.explain("found", out="found", overwrite=True)
    run(STRONG, out="found", overwrite=True)
    assert isinstance(cagenet.load("found"), cagenet.Result)
    assert not (tmp_path / "found/attack.json").exists() and not (tmp_path / "found/confirmed").exists()


def test_a_plugin_that_raises_ends_the_search_with_the_run_that_shows_it(run):
    keys = {"steps": 4, "controller.tracker": "raises"}
    with pytest.raises(
        cagenet.CagenetError, match=r"(?s)no answer.*KeyError.*cagenet run found/scenario.toml --plugin"
    ):
        cagenet.limit("paper", LOSS, seeds=2, overrides=keys, plugins=[BRITTLE], out="found", **QUICK)
    finding = cagenet.load("found")
    assert (finding.summary["status"], finding.summary["holds_at"]) == ("failed", None)
    with pytest.raises(cagenet.CagenetError, match="KeyError"):
        run(scenario=finding.scenario, out="again")
    with pytest.raises(cagenet.InputError, match="ended with an error before its cage failed: KeyError"):
        cagenet.explain("again")


@pytest.mark.slow
def test_a_plugin_that_diverges_has_failed_and_is_said_to():
    keys = {"steps": 4, "controller.tracker": "diverges"}
    finding = cagenet.attack("paper", "loss", lost=1, overrides=keys, plugins=[BRITTLE], **QUICK)
    assert finding.summary["found"] and finding.summary["confirmed"]
    assert finding.run.summary["status"] == "diverged"
    assert "diverged, which counts as failing" in finding._repr_html_()


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_so_far(start, run):
    process = start("attack", "safe", "--set=steps=30", "--set=adversary.radius=0.01", "--runs=99999", "--out=found")
    await_line(process, "a margin of")
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate()
    assert process.returncode == 130, errors
    assert "none found in" in output and "best so far" in output
    finding = cagenet.load("found")
    assert (finding.summary["status"], finding.summary["confirmed"]) == ("interrupted", True)
    assert run(scenario="found").summary["max_margin"] == finding.summary["max_margin"]


@pytest.mark.parametrize("kind", ["limit", "attack", "explain"])
def test_a_stored_finding_opens_whole_and_repeats(run, tmp_path, kind):
    finding = cagenet.load(shutil.copytree(DATA / f"released/{kind}-2", tmp_path / "stored"))
    assert (finding.kind, finding.summary) == (kind, json.loads((finding.folder / f"{kind}.json").read_text()))
    margins = run(scenario=finding.scenario).steps["margin"]
    assert margins == pytest.approx(finding.run.steps["margin"], abs=1e-8)
    assert (margins > finding.summary["margin"]).argmax() == finding.summary["failure_step"]
    figure = finding.figures["margin"]
    assert isinstance(figure, Figure)
    assert figure.axes[0].lines[0].get_ydata()[:3] == pytest.approx(margins[:3])
