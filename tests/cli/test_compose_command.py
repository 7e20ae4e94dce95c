"""`cagenet compose`."""

import os

import yaml
from support import DATA, ROOT, cli

import cagenet
from cagenet import plugins
from cagenet.inputs.scenarios import parse_settings


def test_the_shipped_compose_file_is_what_the_command_writes():
    shipped = (ROOT / "compose.yaml").read_text()
    services = yaml.safe_load(shipped)["services"]
    changes = [word for word in services["coordinator"]["command"] if word.startswith("--set")]
    assert cli("compose", "--relative", *changes, cwd=ROOT).stdout == shipped
    assert not any("ports" in service for service in services.values())


def test_a_compose_file_carries_any_scenario_as_text(tmp_path):
    (tmp_path / "odd.csv").write_text('source,target,loss\n"${HOME}: #",=1+1,0.1\n=1+1,"𝔘\'""",0\n', encoding="utf-8")
    (tmp_path / "mine.toml").write_text('network.topology = "odd.csv"\nadversary.policy = "north"')
    done = cli("compose", "mine.toml", "--plugin", DATA / "every_kind.py", env=os.environ | {"PYTHONUTF8": "1"})
    services = yaml.safe_load(done.stdout)["services"]
    assert list(services) == ["coordinator", "defender0", "defender1", "defender2"]
    command = services["coordinator"]["command"]
    assert "$$" in "".join(command)
    changes = parse_settings(word[6:].replace("$$", "$") for word in command if word.startswith("--set="))
    plugins.load(DATA / "every_kind.py")
    assert cagenet.load_scenario(command[1], changes) == cagenet.load_scenario("mine.toml")
