"""Sweeps: whole, refused and resumed."""

import itertools
import shlex
import signal
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest
from scipy import stats
from support import DATA, assert_same_bytes, cli, eventually, is_gone, rows, summary

import cagenet
from cagenet.results.layout import RUN_FIGURES
from cagenet.studies.sweep.grid import parse_varied

GRID = ["--vary", "preset=paper,resilient", "--vary", "network.loss=0,0.4", "--set", "steps=40", "--no-report"]
TABLES = ("runs.csv", "means.csv", "paired_differences.csv")


def runs_done(folder):
    return (folder / "runs.csv").read_text().count("\n") - 1 if (folder / "runs.csv").exists() else 0


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    done = cli("sweep", *GRID, "--seeds", 5, "--out", folder)
    assert done.returncode == 0, done.stderr
    return folder, done.stdout


def test_every_cell_has_the_same_seeds_and_the_means_have_their_intervals(whole):
    sweep = cagenet.load(whole[0])
    runs, means = pd.DataFrame(sweep.runs), pd.DataFrame(sweep.means).set_index(["preset", "network.loss"])
    assert runs["cumulative_cost"].tolist() == [float(row["cumulative_cost"]) for row in rows(whole[0] / "runs.csv")]
    assert len(means) == 4
    for cell, group in runs.groupby(["preset", "network.loss"]):
        assert list(group["seed"]) == [11, 12, 13, 14, 15]
        student = stats.ttest_1samp(group["cumulative_regret"], 0).confidence_interval()
        wilson = stats.binomtest(group["escaped"].sum(), 5).proportion_ci(method="wilson")
        found = means.loc[cell, ["cumulative_regret_low", "cumulative_regret_high", "escaped_low", "escaped_high"]]
        np.testing.assert_allclose(found.astype(float), [*student, *wilson], atol=1e-12)


def test_cells_are_compared_seed_by_seed(whole):
    folder, output = whole
    sweep = cagenet.load(folder)
    costs = pd.DataFrame(sweep.runs).pivot(index="seed", columns="cell", values="cumulative_cost")
    table = pd.read_csv(folder / "paired_differences.csv")
    assert list(zip(table["cell"], table["baseline_cell"], table["key"], table["baseline"], strict=True)) == [
        (2, 0, "preset", "paper"),
        (3, 1, "preset", "paper"),
        (1, 0, "network.loss", "0"),
        (3, 2, "network.loss", "0"),
    ]
    for row in table.itertuples():
        interval = stats.ttest_rel(costs[row.cell], costs[row.baseline_cell]).confidence_interval()
        assert (row.cumulative_cost_low, row.cumulative_cost_high) == pytest.approx(interval, abs=1e-12)
        assert (row.pairs, row.escaped_mean) == (5, 0)
        assert [-row.escaped_low, row.escaped_high] == pytest.approx([1.96**2 / (5 + 1.96**2)] * 2, rel=1e-4)
    np.testing.assert_allclose(sweep.differences["cumulative_cost_mean"], table["cumulative_cost_mean"])
    assert "Paired differences" in output
    assert "bytes/step" in output
    assert max(len(line) for line in output.splitlines() if str(folder) not in line) <= 80


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:1:0.25", [0, 0.25, 0.5, 0.75, 1]),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("0:1:.3", [0, 0.3, 0.6, 0.9]),
        ("10:30:10, 99", [10, 20, 30, 99]),
        ("1:-1:-1", [1, 0, -1]),
        ("1e-3:2e-3:5e-4", [0.001, 0.0015, 0.002]),
        ("'1:2:1',a:b:c", ["1:2:1", "a:b:c"]),
    ],
)
def test_a_range_gives_the_values_that_one_would_type(text, values):
    assert repr(parse_varied([f"key={text}"])["key"]) == repr(values)


@pytest.mark.slow
def test_a_sweep_of_ranges_without_figures(tmp_path):
    done = cli("sweep", "--vary", "steps=1:3:2", "--vary", "seed=4:5:1", "--workers", 1, "--no-figures", "--out", "a")
    assert [(row["steps"], row["seed"]) for row in rows(tmp_path / "a/runs.csv")] == [*itertools.product("13", "45")]
    assert "a/report.html" in done.stdout
    cagenet.sweep("paper", {"steps": "1:3:2"}, seeds=[4, 5], workers=1, figures=False, out="b")
    assert_same_bytes(tmp_path / "a", tmp_path / "b", TABLES)
    assert (len(list(tmp_path.glob("*/report.html"))), list(tmp_path.glob("*/figures"))) == (2, [])


def test_the_replay_command_repeats_its_row_on_real_processes(whole, tmp_path):
    folder, output = whole
    command = shlex.split(output.partition("Worst run")[2].splitlines()[0])
    assert cli(*command[1:], "--out", "again", "--no-report").returncode == 0
    row, again = max(rows(folder / "runs.csv"), key=lambda row: float(row["max_margin"])), summary(tmp_path / "again")
    assert again["engine"] == "zmq"
    assert [row[name] for name in RUN_FIGURES] == [
        "" if again[name] is None else str(again[name]) for name in RUN_FIGURES
    ]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes_and_equals_a_whole_one(whole, start, tmp_path, number):
    sweep = start("sweep", *GRID, "--seeds", 4, "--out", "out")
    eventually(lambda: runs_done(tmp_path / "out") >= 2)
    workers = psutil.Process(sweep.pid).children()
    sweep.send_signal(number)
    assert sweep.wait() == (130 if number == signal.SIGINT else -number)
    eventually(lambda: all(map(is_gone, workers)))
    with (tmp_path / "out" / "runs.csv").open("a") as table:
        table.write("paper,0.4,14,compl")
    assert cagenet.load("out").summary["status"] == "interrupted"

    resumed = cli("sweep", *GRID, "--seeds", 5, "--out", "out")
    assert "resuming" in resumed.stderr
    assert_same_bytes(tmp_path / "out", whole[0], TABLES)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (["--set", "cost.motion=1"], "differs in cost.motion"),
        (["--vary", "region.radius=1,2"], "it varies preset"),
        (["--seeds", 2], "its seeds are"),
        (["--no-oracle"], "with the oracle"),
    ],
)
def test_it_refuses_to_mix_in_another_sweep(whole, change, complaint):
    before = (whole[0] / "runs.csv").read_bytes()
    done = cli("sweep", *GRID, "--seeds", 5, *change, "--out", whole[0])
    assert (done.returncode, (whole[0] / "runs.csv").read_bytes()) == (2, before)
    assert complaint in done.stderr


@pytest.mark.parametrize(
    ("vary", "seeds", "complaint"),
    [
        ({"network.los": [0]}, 1, "did you mean network.loss"),
        ({"network.loss": [0, 30]}, 1, "for 30% write"),
        ({"network.loss": [0.1, 0.1]}, 1, "all different"),
        ({"controller.tracker": ["silent"]}, 1, "needs controller.direction"),
        ({"preset": ["paper", "resiliant"]}, 1, "did you mean resilient"),
        ({"steps": range(1, 1000)}, 1000, "limit of 100,000"),
        ({"network.loss": "0:1"}, 1, "needs its step"),
        ({"network.loss": "0:1:0"}, 1, "do not lead from 0 to 1"),
        ({"network.loss": "1:0:0.5"}, 1, "do not lead from 1 to 0"),
        ({"network.loss": "0:1:1e-12"}, 1, "limit of 100,000"),
        ({}, 0, "seeds"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(tmp_path, vary, seeds, complaint):
    with pytest.raises(cagenet.InputError, match=complaint):
        cagenet.sweep("paper", vary, seeds=seeds)
    assert list(tmp_path.iterdir()) == []


def test_a_run_that_fails_is_recorded_and_the_rest_go_on(tmp_path):
    (tmp_path / "fatal.py").write_text(
        "import cagenet, os\n@cagenet.register('fatal')\nclass Fatal(cagenet.Tracker):\n"
        "    def track(self, *_):\n        print('bye')\n        os._exit(9)\n"
    )
    trackers = ["brittle", "fatal", "silent", "explosive", "paper"]
    plugins = [DATA / "every_kind.py", "fatal.py"]
    sweep = cagenet.sweep({"steps": 12}, {"controller.tracker": trackers}, seeds=1, plugins=plugins, report=False)
    assert list(sweep.runs["status"]) == ["failed", "failed", "failed", "diverged", "complete"]
    for error, expected in zip(
        sweep.runs["error"], ["ZeroDivisionError", "code 9", "needs", "without bound"], strict=False
    ):
        assert expected in error
    assert list(sweep.means["unfinished"]) == [1, 1, 1, 1, 0]


@pytest.mark.slow
def test_presets_varied_on_a_scenario_set_only_the_keys_in_which_they_differ(tmp_path):
    (tmp_path / "world.toml").write_text("steps = 2\ntarget.destination = [0, 5]\ncontroller.tracker = 'flow'")
    lists = "defenders.observers=[0,2],[1]"
    assert (
        cli(
            "sweep",
            "world.toml",
            "--vary",
            "preset=paper,silent",
            "--vary",
            lists,
            "--seeds",
            1,
            "--out",
            "out",
            "--no-report",
        ).returncode
        == 0
    )
    cells = [cagenet.load_scenario(tmp_path / "out" / "cells" / f"{cell}.toml") for cell in (0, 3)]
    assert [(cell.controller.tracker, cell.defenders.observers) for cell in cells] == [
        ("paper", (0, 2)),
        ("silent", (1,)),
    ]
    assert {cell.target.destination for cell in cells} == {(0, 5)}


@pytest.mark.slow
def test_the_python_interface_needs_no_main_guard_and_works_inside_an_event_loop(tmp_path):
    script = """
import asyncio, cagenet
async def notebook():
    return cagenet.run({"steps": 3}, report=False)
sweep = cagenet.sweep({"steps": 3}, seeds=[4, 9], report=False)
print(len(asyncio.run(notebook()).steps["k"]), len(sweep.runs["seed"]))
"""
    (tmp_path / "script.py").write_text(script)
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "3 2\n"


def test_graphs_and_series_can_be_varied(tmp_path):
    vary = {"network.topology": [nx.path_graph(3), nx.complete_graph(4)]}
    vary["network.replay"] = [pd.Series([8.0, 8.0], name="rtt_ms")]
    sweep = cagenet.sweep({"steps": 1}, vary, seeds=1, oracle=False, report=False, out="out")
    assert list(sweep.runs["network.topology"]) == ["Graph 0", "Graph 1"]
    cell = cagenet.load_scenario(tmp_path / "out/cells/1.toml")
    assert (cell.defenders.count, len(cell.network.edges), cell.network.replay_ms) == (4, 6, (4, 4))
