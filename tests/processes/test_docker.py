"""The image and the compose files, on the engine that DOCKER_HOST names. BASE_IMAGE may name the base."""

import os
import secrets
import shutil
import subprocess
import sys

import pytest
import yaml
from support import DATA, ROOT, assert_same_bytes, await_steps, cli, eventually, settings, steps_done, summary

import cagenet

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

OWNER = 4321


def succeeds(*command):
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The name of a project whose image is built: once, by the shipped file, in a copy of what a fresh clone has."""
    if not (succeeds("docker", "info") and succeeds("docker", "compose", "version")):
        pytest.skip("needs a Docker engine and Compose 2")
    clone, name = tmp_path_factory.mktemp("clone"), f"cage{secrets.token_hex(3)}"
    for folder in ("cagenet", "nodes"):
        shutil.copytree(ROOT / folder, clone / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("compose.yaml", "pyproject.toml", ".dockerignore"):
        shutil.copy(ROOT / file, clone)
    output(sys.executable, "-m", "pip", "wheel", "--quiet", "--wheel-dir", clone / "wheels", ROOT)
    output("docker", "compose", "--project-name", name, "build", "coordinator", cwd=clone)
    # Every service has the same build.
    services = yaml.safe_load(output("docker", "compose", "config", cwd=clone))["services"]
    assert all(service["build"] == services["coordinator"]["build"] for service in services.values())
    for service in services:
        output("docker", "tag", f"{name}-coordinator", f"{name}-{service}")
    yield name
    output("docker", "image", "rm", "--force", *(f"{name}-{service}" for service in services))


@pytest.fixture
def compose(project, tmp_path):
    shutil.copy(ROOT / "compose.yaml", tmp_path)
    (tmp_path / "runs").mkdir()
    if os.geteuid() == 0:
        os.chown(tmp_path / "runs", OWNER, OWNER)

    def compose(*arguments):
        return output("docker", "compose", "--project-name", project, *arguments, cwd=tmp_path)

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


def test_a_radio_in_containers_equals_sim(compose, run, tmp_path, monkeypatch):
    scenario = {"steps": 40, "defenders.count": 3, "network.period_ms": 100, "radio.kind": "esp-now"}
    assert cli("compose", *settings(scenario), "--no-oracle", "--no-report", "--out", "cage.yaml").returncode == 0
    monkeypatch.setenv("COMPOSE_FILE", "cage.yaml")
    compose("up")
    [folder] = (tmp_path / "runs").iterdir()
    assert summary(folder)["collided"] > 0
    assert_same_bytes(folder, run(scenario).folder)


def test_a_killed_container_degrades_the_run_and_rejoins_when_started(compose, tmp_path, monkeypatch):
    """From a file in another folder, which mounts a plug-in."""
    scenario = {"steps": 1000, "defenders.count": 3, "network.period_ms": 30, "network.round_timeout_ms": 3}
    shutil.copy(DATA / "every_kind.py", tmp_path)
    arguments = [*settings(scenario), "--plugin", "every_kind.py", "--clock", "real", "--no-oracle", "--no-report"]
    assert cli("compose", *arguments, "--relative", "--out", "deploy/cage.yaml").returncode == 0
    monkeypatch.setenv("COMPOSE_FILE", "deploy/cage.yaml")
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


def test_compose_stop_interrupts_the_run_and_nobody_dies(compose, tmp_path):
    text = (tmp_path / "compose.yaml").read_text()
    (tmp_path / "compose.yaml").write_text(text.replace('- "paper"', '- "--set=steps=1000000"'))
    compose("up", "--detach")
    [folder] = eventually(lambda: list((tmp_path / "runs").iterdir()))
    await_steps(folder, 5)
    compose("stop")
    assert sorted(exit_codes(compose)) == ["0"] * 5 + ["130"]  # a container that had to be killed has 137
    found = summary(folder)
    assert (found["status"], found["steps"], found["deaths"]) == ("interrupted", steps_done(folder), [])


@pytest.mark.parametrize("program", [["docker", "compose"], ["docker-compose"]], ids=" ".join)
def test_each_compose_accepts_the_files_and_finds_their_paths(tmp_path, program):
    if not succeeds(*program, "version"):
        pytest.skip("is not installed")
    output(*program, "--file", ROOT / "compose.yaml", "config")
    plugins = ["my $plug-in.py", "a:b.py"]
    for name in plugins:
        (tmp_path / name).touch()
    assert cli("compose", *(f"--plugin={name}" for name in plugins), "--relative", "--out=a/b/c.yaml").returncode == 0

    coordinator = yaml.safe_load(output(*program, "--file", "a/b/c.yaml", "config"))["services"]["coordinator"]

    assert coordinator["build"]["context"] == str(ROOT.resolve())
    mounts = [str(mount).replace("$$", "$") for mount in coordinator["volumes"]]
    for name in ("runs", *plugins):
        [mount] = [mount for mount in mounts if str(tmp_path / name) in mount]
        assert ":" in name or mount.endswith("z") or "'selinux': 'z'" in mount


def test_one_cage_on_two_engines_outlives_partitions_between_them(project, tmp_path):
    if os.geteuid() or not (shutil.which("dockerd") and shutil.which("nft")):
        pytest.skip("needs root, dockerd and nftables")
    said = output(sys.executable, ROOT / "nodes" / "two_engines.py", f"{project}-coordinator")
    print(said)
    assert said.count("every link delivered again") == 2
    [folder] = (tmp_path / "runs").iterdir()
    found = summary(folder)
    assert (found["status"], found["deaths"], found["dropped"]) == ("complete", [], 0)
    assert found["late"] > 0
    assert found["missed_commands"] > 0
