"""The image and the compose files, on the engine that DOCKER_HOST names. BASE_IMAGE may name the base."""

import os
import secrets
import shutil
import subprocess
import sys

import pytest
from support import ROOT, assert_same_bytes, await_steps, cli, eventually, settings, steps_done, summary

import cagenet

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

OWNER = 4321


def succeeds(*command):
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    if not succeeds("docker", "info"):
        pytest.skip("needs a Docker engine")
    folder = tmp_path_factory.mktemp("wheels")
    subprocess.run([sys.executable, "-m", "pip", "wheel", "--quiet", "--wheel-dir", folder, ROOT], check=True)
    return folder


@pytest.fixture
def compose(wheels, tmp_path):
    """Compose, in a copy of what a fresh clone has."""
    for name in ("cagenet", "nodes"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("compose.yaml", "pyproject.toml", ".dockerignore"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(wheels, tmp_path / "wheels")
    (tmp_path / "runs").mkdir()
    if os.geteuid() == 0:
        os.chown(tmp_path / "runs", OWNER, OWNER)
    program = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    project = ["--project-name", f"cage{secrets.token_hex(3)}"]

    def compose(*arguments):
        done = subprocess.run([*program, *project, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    yield compose
    compose("down", "--volumes", "--timeout", "1")


def exit_codes(compose):
    containers = compose("ps", "--all", "--quiet").split()
    return subprocess.check_output(["docker", "wait", *containers], text=True).split()


def test_the_shipped_file_builds_runs_and_equals_sim(compose, run, tmp_path):
    log = compose("up")

    assert exit_codes(compose) == ["0"] * 6
    [folder] = (tmp_path / "runs").iterdir()
    assert {file.stat().st_uid for file in (folder, *folder.iterdir())} == {(tmp_path / "runs").stat().st_uid}
    found = summary(folder)
    assert (found["status"], found["steps"]) == ("complete", 600)
    assert found["dropped"] > 0
    assert cagenet.load(folder).scenario.network.jitter_ms > 0
    assert_same_bytes(folder, run(scenario=folder).folder)
    assert (folder / "report.html").exists()
    user, *_, secret = compose(
        "run", "--rm", "-T", "--entrypoint", "sh", "defender0", "-c", "id -u; cat /keys/*"
    ).split()
    assert user == "10001"
    assert len(secret) == 40
    assert secret not in log


def test_a_killed_container_degrades_the_run_and_rejoins_when_started(compose, tmp_path):
    scenario = {"steps": 1000, "defenders.count": 3, "network.period_ms": 30, "network.round_timeout_ms": 3}
    written = cli("compose", *settings(scenario), "--clock", "real", "--no-oracle", "--no-report")
    (tmp_path / "compose.yaml").write_text(written.stdout.replace(str(ROOT), "."))
    compose("up", "--detach")
    [folder] = eventually(lambda: list((tmp_path / "runs").iterdir()))
    await_steps(folder, 5)

    compose("kill", "defender1")
    eventually(lambda: summary(folder)["deaths"])
    compose("start", "defender1")

    assert exit_codes(compose) == ["0"] * 4
    result = cagenet.load(folder)
    [death] = result.summary["deaths"]
    assert (result.summary["status"], result.summary["steps"], death["node"]) == ("degraded", 1000, 1)
    assert set(result.steps["alive"][death["rejoined"] :]) == {3}


def test_sigterm_stops_every_node_cleanly(compose, tmp_path):
    text = (tmp_path / "compose.yaml").read_text()
    (tmp_path / "compose.yaml").write_text(text.replace('- "paper"', '- "--set=steps=1000000"'))
    compose("up", "--detach")
    [folder] = eventually(lambda: list((tmp_path / "runs").iterdir()))
    await_steps(folder, 5)
    compose("stop", "defender0")
    compose("stop", "coordinator")
    assert sorted(exit_codes(compose)) == ["0"] * 5 + ["130"]  # a container that had to be killed has 137
    assert (summary(folder)["status"], summary(folder)["steps"]) == ("interrupted", steps_done(folder))
