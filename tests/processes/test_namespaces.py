"""Hosts as network namespaces, with a real firewall between them."""

import os
import secrets
import shutil
import subprocess

import pytest
from support import BARE, await_steps, settings, steps_done, summary

import cagenet

pytestmark = pytest.mark.slow


def shell(command, **options):
    return subprocess.run(command.split(), check=True, capture_output=True, text=True, **options)


@pytest.fixture
def hosts():
    """Command prefixes for a coordinator at 10.0.0.1, whose namespace has the bridge, and defenders from 10.0.0.10."""
    if not (shutil.which("ip") and shutil.which("nft") and os.geteuid() == 0):
        pytest.skip("needs root, iproute2 and nftables")
    stem = f"cagenet-{secrets.token_hex(3)}"
    hub, *others = names = [f"{stem}-{index}" for index in range(4)]
    try:
        shell(f"ip netns add {hub}")
    except subprocess.CalledProcessError as error:
        pytest.skip(f"cannot make a network namespace: {error.stderr}")
    try:
        shell(f"ip -n {hub} link add bridge0 up type bridge")
        shell(f"ip -n {hub} address add 10.0.0.1/24 dev bridge0")
        for index, name in enumerate(others):
            shell(f"ip netns add {name}")
            shell(f"ip -n {hub} link add port{index} up master bridge0 type veth peer name eth0 netns {name}")
            shell(f"ip -n {name} address add 10.0.0.{10 + index}/24 dev eth0")
            shell(f"ip -n {name} link set eth0 up")
        yield [f"ip netns exec {name}" for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


@pytest.fixture
def cage(hosts, start, tmp_path):
    def cage(scenario, clock):
        arguments = settings({"defenders.count": 3, "steps": 1_000_000} | scenario)
        coordinator = start("coordinator", *arguments, *BARE, "--clock", clock, "--out", "out", prefix=hosts[0].split())
        for index, host in enumerate(hosts[1:]):
            start("defender", "--coordinator", "10.0.0.1", "--id", index, prefix=host.split())
        await_steps(tmp_path / "out", 10)
        return coordinator

    return cage


def partition_0_from_1(hosts):
    rules = "table inet wall { chain input { type filter hook input priority 0; ip saddr 10.0.0.11 drop; }; }"
    shell(f"{hosts[1]} nft -f -", input=rules)


def test_a_partition_shows_on_just_its_links_and_traffic_resumes(cage, hosts, tmp_path):
    # One round in a step, and a slot so long that a busy machine makes no message late.
    coordinator = cage(
        {"controller.direction": "projection", "network.round_timeout_ms": 1500, "network.latency_ms": 5}, "real"
    )
    folder = tmp_path / "out"
    partition_0_from_1(hosts)
    await_steps(folder, steps_done(folder) + 5)
    shell(f"{hosts[1]} nft delete table inet wall")
    await_steps(folder, steps_done(folder) + 30)
    coordinator.terminate()
    coordinator.wait()

    result = cagenet.load(folder)
    links = result.links
    failed = links["delivered"] < links["sent"]
    assert set(zip(links["from"][failed], links["to"][failed], strict=True)) == {(0, 1), (1, 0)}
    assert list(result.steps["delivered"][-10:]) == [6] * 10
    assert result.summary["deaths"] == []


def test_under_the_virtual_clock_a_stalled_link_fails_the_run_and_invents_no_drop(cage, hosts, tmp_path):
    coordinator = cage({"network.death_timeout_ms": 2000}, "virtual")
    partition_0_from_1(hosts)
    assert coordinator.wait() == 1
    found = summary(tmp_path / "out")
    assert (found["status"], found["dropped"]) == ("failed", 0)
    assert "from defender 1 to defender 0" in found["reason"] or "from defender 0 to defender 1" in found["reason"]
