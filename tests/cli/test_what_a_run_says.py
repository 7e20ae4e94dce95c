"""What a run says before its first step, as it goes, and under its verdict."""

import json
import re
import shlex
import shutil
import signal

import pytest
from support import BARE, DATA, ROOT, cli, eventually, rows, settings, summary

import cagenet
from cagenet.report.run.headline import headline

PERIOD = {"network.period_ms": 100, "network.loss": 0.1}
CHATTY = """
import cagenet

@cagenet.register("chatty")
class Chatty(cagenet.Tracker):
    calls = 0

    def track(self, contribution, peers):
        self.calls += 1
        for _ in range(1 if self.calls < 3 else self.calls):
            yield cagenet.Round("chat", contribution)
        return contribution
"""


def events(kind, nodes, **keys):
    return {"network.events": [{"kind": kind, "node": node, "start": 5, **keys} for node in nodes]}


def drop(in_round):
    return {"network.events": [{"kind": "drop", "from": 0, "to": 1, "start": 1, "round": in_round}]}


@pytest.mark.parametrize(
    ("preset", "keys", "rounds"),
    [
        ("paper", PERIOD, 9),
        ("resilient", PERIOD | {"controller.iterations": 7, "defenders.observers": [0]}, 9),
        ("paper", PERIOD | {"network.topology": "line", "controller.network_size": "estimated"}, 15),
        ("paper", {"network.period_ms": 100, "network.latency_ms": 12}, 9),
        ("paper", {"network.period_ms": 100, "network.rate_kbit": 100}, 9),
        ("paper", {"network.period_ms": 100} | drop(2), 9),
        ("paper", {"network.period_ms": 100} | events("crash", [0], start=1), 9),
        ("relay", {"network.period_ms": 100}, 9),
        ("resilient", {"network.period_ms": 100, "controller.threshold": 0.01}, 9),
        ("resilient", {"network.period_ms": 100, "controller.members": [{"defenders": [2], "iterations": 11}]}, 11),
        ("paper", PERIOD | {"network.period_ms": 0.7, "network.round_timeout_ms": 0.1}, 9),
    ],
)
def test_the_warning_has_the_real_rounds_and_its_timeout_stops_the_misses(run, caplog, preset, keys, rounds):
    result = run(keys | {"steps": 8}, preset)
    [note] = result.summary["notes"]
    assert caplog.messages == [f"warning: {note}"]
    assert f"with {rounds} rounds" in note
    assert 'network.overrun = "play"' in note
    assert (result.steps["rounds"].max(), result.summary["missed_commands"] > 0) == (rounds, True)
    fits = float(re.search(r"round_timeout_ms = ([\d.]+)", note)[1])
    assert fits * rounds > 0.9 * keys["network.period_ms"]
    fixed = run(keys | {"steps": 8, "network.round_timeout_ms": fits}, preset).summary
    assert fixed["missed_commands"] == 0
    # The warning has said what the shorter slot would cost.
    assert not fixed["notes"] or "makes slower messages late" in note
    assert all("is longer than a round's slot" in each for each in fixed["notes"])


@pytest.mark.parametrize(
    ("preset", "keys"),
    [
        ("paper", {"network.loss": 0.5}),
        ("paper", {"network.period_ms": 100, "network.latency_ms": 11}),
        ("paper", PERIOD | {"network.period_ms": 450, "network.loss": 0.9}),
        ("paper", {"network.period_ms": 100} | drop(1)),
        ("paper", PERIOD | {"controller.mode": "centralized"}),
        ("silent", PERIOD),
        ("encircle", PERIOD),
        ("paper", PERIOD | {"network.overrun": "play"}),
    ],
)
def test_no_warning_where_no_command_is_at_risk(run, caplog, preset, keys):
    result = run(keys | {"steps": 4}, preset).summary
    assert (result["missed_commands"], caplog.messages) == (0, [])
    assert all(" never acted: " in note or " moved no body: " in note for note in result["notes"])


def test_a_plugin_is_warned_of_once_its_rounds_are_known(run, caplog, tmp_path):
    (tmp_path / "chatty.py").write_text(CHATTY)
    keys = PERIOD | {"steps": 5, "controller.tracker": "chatty", "controller.direction": "projection"}
    [note] = run(keys, plugins=["chatty.py"]).summary["notes"]
    [warning] = caplog.messages
    assert "with 3 rounds" in warning
    assert "with 5 rounds" in note


def test_the_warning_counts_the_rounds_that_a_tolerance_saves_at_first(run):
    result = run(PERIOD | {"steps": 1, "controller.tolerance": 10}, "resilient")
    assert result.steps["rounds"][0] == 1
    assert "with 9 rounds" in result.summary["notes"][0]


def test_a_plugin_that_falls_silent_is_warned_of(run):
    keys = {"steps": 60, "network.period_ms": 60, "controller.policy": "unruly", "adversary.radius": 0.15}
    result = run(keys, plugins=[DATA / "own_controllers.py"])
    assert result.summary["notes"][0].startswith("a neighbour's silence can cost a command: with 4 rounds")
    assert "commands were missed" in headline(result)[1].text


def test_a_sweep_warns_of_its_cells(caplog):
    cagenet.sweep({"steps": 1, "network": {"loss": 0.1}}, {"network.period_ms": [500, 90]}, seeds=1, report=False)
    [warning] = caplog.messages
    assert "with network.period_ms = 90, one lost message" in warning
    assert "round_timeout_ms = 10," in warning


@pytest.mark.slow
def test_a_coordinators_log_tells_of_the_run_as_it_goes(start, tmp_path):
    keys = PERIOD | {"steps": 45, "defenders.count": 2, "network.loss": 0.5}
    coordinator = start("coordinator", "--bind", "127.0.0.1:0", "--out", "out", *settings(keys), *BARE)
    assert coordinator.stderr.readline().startswith("made a key")
    assert coordinator.stderr.readline().startswith("Running the preset paper")
    assert coordinator.stderr.readline().startswith("2 defenders; ")
    assert coordinator.stderr.readline().startswith("warning: one lost message can cost a command")
    address = re.search(r"listening at (\S+);", coordinator.stderr.readline())[1]
    for _ in range(2):
        start("defender", "--coordinator", address)
    output, log = coordinator.communicate()
    steps, escape = rows(tmp_path / "out/steps.csv"), summary(tmp_path / "out")["escape_step"]
    assert f"step {escape}: the target has escaped" in log
    done, margin, missed, due = re.search(r"(\d+) of 45 steps: margin (\S+), (\d+)/(\d+) missed", log).groups()
    assert float(margin) == pytest.approx(float(steps[int(done) - 1]["margin"]), rel=0.01)
    assert (int(missed), int(due)) == (sum(int(row["missed"]) for row in steps[: int(done)]), 2 * int(done))
    assert f"{sum(int(row['missed']) for row in steps)} of 90 commands" in output


def test_an_escape_leads_with_its_step_and_gives_a_command_that_a_shell_can_read(tmp_path):
    plugin = shutil.copy(ROOT / "nodes/leaky_tracker.py", tmp_path / "it's mine.py")
    keys = settings({"steps": 60, "adversary.radius": 0.9, "controller.tracker": "leaky"})
    output = cli("run", "--engine=sim", "--out", "my $run", "--plugin", plugin, *keys, *BARE).stdout
    assert shlex.split(output.splitlines()[2].partition(": ")[2]) == [
        *("cagenet", "explain", "my $run", "--plugin", str(plugin))
    ]
    assert output.splitlines()[4].split()[:3] == ["Escape", "in", "step"]
    assert f"{summary(tmp_path / 'my $run')['cumulative_cost']:,.0f}" not in output


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_run_that_was_cut_short_gets_its_regret_and_page_from_one_command(run, start, tmp_path, number):
    keys, plugin, folder = {"steps": 10**5, "repulsion.law": "cubic"}, DATA / "every_kind.py", tmp_path / "out"
    process = start("run", "--engine=sim", "--out", "out", "--plugin", plugin, *settings(keys))
    eventually(lambda: (folder / "steps.csv").exists() and len(rows(folder / "steps.csv")) > 3)
    process.send_signal(signal.SIGSTOP)
    assert "the run is still going" in cli("report", "out", "--plugin", plugin).stderr
    process.send_signal(number)
    process.send_signal(signal.SIGCONT)
    output, _ = process.communicate()
    command = headline(cagenet.load("out"))[-1].command
    assert command in output or number == signal.SIGKILL
    assert "If you trust them, add --plugin" in cli("report", "out").stderr
    assert not (folder / "regret.csv").exists()

    assert cli(*shlex.split(command)[1:]).returncode == 0
    result = cagenet.load("out")
    whole = run(keys | {"steps": result.summary["steps"]}, plugins=[plugin], oracle=True)
    assert result.summary["status"] == "interrupted"
    assert result.summary["cumulative_regret"] == pytest.approx(whole.summary["cumulative_regret"])
    assert 'id="regret"' in (folder / "report.html").read_text()
    assert headline(result)[-1].command != command


@pytest.mark.slow
def test_a_run_that_wanted_no_regret_gets_none(run):
    folder = run({"steps": 2}).folder
    (folder / "summary.json").write_text(json.dumps(summary(folder) | {"status": "interrupted", "reason": "stopped"}))
    assert cli("report", folder).returncode == 0
    assert not (folder / "regret.csv").exists()


def test_a_doubt_about_a_file_is_told_once_with_the_result(tmp_path):
    (tmp_path / "graph.csv").write_text("source,target\na,b\nb,A")
    done = cli("run", "--engine=sim", "--set=steps=1", "--set=network.topology=graph.csv", "--no-oracle", "--no-report")
    assert (done.stdout.count("graph.csv: warning: names that differ"), "warning" in done.stderr) == (1, False)
