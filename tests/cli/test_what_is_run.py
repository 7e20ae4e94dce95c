"""The terminal says first what is run."""

import re
from pathlib import Path

import pytest
from support import cli, settings

import cagenet
from cagenet.scenario.writing import to_toml

TIGHT = {"room.size": [3, 3], "region.path": [[0, 0]], "target.destination": [0, 0], "steps": 3}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "what"),
    [
        (["run", "--engine", "sim"], "the preset lab"),
        (["sweep", "--seeds", 1, "--workers", 1], "a sweep of the preset lab"),
        (["attack", "--runs", 2, "--workers", 1], "attack on the preset lab"),
        (["limit", "--vary", "network.loss=0:0.1", "--seeds", 1, "--workers", 1], "limit on the preset lab"),
    ],
)
def test_every_command_begins_with_its_scenario_and_what_the_room_rules_out(command, what):
    done = cli(*command, "lab", *settings(TIGHT), "--no-report")
    first, world, *rest = done.stderr.splitlines()
    assert first.startswith(f"Running {what}, with room.size = [3, 3], ")
    assert world.startswith("5 defenders; quadrotors; the escort controller; ") and "a room of 3 by 3 m" in world
    assert rest[0].startswith("warning: the room leaves no space for an escape")
    assert done.stderr.count("leaves no space") == done.stderr.count("Running") == 1
    assert re.search(f"Scenario +{what}, with", done.stdout)


@pytest.mark.slow
def test_the_file_that_a_failed_command_leaves_is_called_empty():
    Path("my.toml").write_text(cli("scenario", "lab", "--set", "vehicles.model=typo").stdout)
    done = cli("run", "my.toml", "--engine", "sim", "--set", "steps=2", "--no-report", "--no-oracle")
    assert "points that jump; the paper's controller" in done.stderr
    assert "warning: my.toml is empty" in done.stdout


@pytest.mark.parametrize(
    ("text", "empty"), [("", True), ("\n# steps = 3\n", True), ("[network]\n", True), ("seed = 11\n", False)]
)
def test_a_file_without_a_key_gets_a_warning(caplog, text, empty):
    Path("my.toml").write_text(text)
    cagenet.load_scenario("my.toml", {"steps": 2})
    assert ("my.toml is empty" in caplog.text) == empty


def test_only_the_papers_values_are_marked_as_the_papers():
    def marked(preset, keys=None):
        lines = to_toml(cagenet.load_scenario(preset, keys)).splitlines()
        return {line.partition("  ")[0].partition(" #")[0] for line in lines if "(paper)" in line}

    assert {"radius = 1.15", "seed = 11", "count = 5"} < marked("paper")
    assert {"seed = 11", "count = 5"} < marked("lab") < marked("paper")
    assert "radius = 1.15" not in marked("lab")
    assert marked("paper", {"seed": 3, "target.start": [-3.5, 0]}) < marked("paper")
