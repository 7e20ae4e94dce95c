"""Hosts as network namespaces, with a real firewall between them."""

import os
import secrets
import shutil
import subprocess

import pytest
from support import BARE, LOSSY, assert_same_bytes, await_line, await_steps, settings, steps_done, summary

import cagenet

pytestmark = pytest.mark.slow

SHORT = LOSSY | {"defenders.count": 3, "steps": 10}


def shell(command, **options):
    return subprocess.run(command.split(), check=True, capture_output=True, text=True, **options)


@pytest.fixture
def hosts():
    """Command prefixes for a coordinator at 10.0.0.1, whose namespace has the bridge, and defenders from 10.0.0.10.

    Each has the same number at fe80::, and its interface is bridge0 or eth0.
    """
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
        shell(f"ip -n {hub} address add fe80::1/64 dev bridge0 nodad")
        shell(f"ip -n {hub} link set lo up")
        for index, name in enumerate(others):
            shell(f"ip netns add {name}")
            shell(f"ip -n {hub} link add port{index} up master bridge0 type veth peer name eth0 netns {name}")
            shell(f"ip -n {name} address add 10.0.0.{10 + index}/24 dev eth0")
            shell(f"ip -n {name} address add fe80::{10 + index}/64 dev eth0 nodad")
            shell(f"ip -n {name} link set eth0 up")
            shell(f"ip -n {name} link set lo up")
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


@pytest.fixture
def node(hosts, start, tmp_path):
    """Starts a node on one of the hosts. The first is `laptop`, which takes its own name for 127.0.1.1."""

    def node(host, *arguments):
        names = tmp_path / f"hosts{host}"
        if not names.exists():
            names.write_text(f"127.0.0.1 localhost\n{'10.0.0.1' if host else '127.0.1.1'} laptop\n")
        # `ip netns exec` gives each command its own mounts.
        with_names = ["sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"', names]
        extra = [*settings(SHORT), *BARE, "--out", "out"] if arguments[0] == "coordinator" else []
        return start(*arguments, *extra, prefix=[*hosts[host].split(), *with_names])

    return node


@pytest.mark.parametrize("bind", [[], ["--bind", "laptop"]])
def test_a_host_that_takes_its_own_name_for_loopback_can_be_reached(node, run, tmp_path, bind):
    nodes = [node(0, "coordinator", *bind), node(0, "defender", "--coordinator", "laptop", *bind)]
    nodes += [node(1, "defender", "--coordinator", "laptop"), node(2, "defender", "--coordinator", "10.0.0.1")]
    assert [each.wait() for each in nodes] == [0] * 4
    assert_same_bytes(tmp_path / "out", run(SHORT).folder)


@pytest.mark.parametrize("loopback_first", [True, False])
def test_a_loopback_address_is_refused_once_a_neighbour_is_on_another_host(node, loopback_first):
    coordinator, defenders = node(0, "coordinator"), []
    for host, name in [(0, "localhost"), (1, "laptop")][:: 1 if loopback_first else -1]:
        defenders.insert(host, node(host, "defender", "--coordinator", name))
        await_line(coordinator, "joined from|refused defender")
    assert "with --advertise HOST" in defenders[0].communicate()[1]
    assert defenders[0].returncode == 1

    for host, name in [(0, "localhost"), (2, "laptop")]:
        node(host, "defender", "--coordinator", name, "--advertise", "10.0.0.11" if host else "laptop")
    assert coordinator.wait() == 0


def test_loopback_serves_while_every_defender_is_on_one_host(node):
    coordinator = node(0, "coordinator")
    for name in ("localhost", "10.0.0.1", "laptop"):
        node(0, "defender", "--coordinator", name)
    assert coordinator.wait() == 0


def test_link_local_addresses_with_each_hosts_own_zone(node, run, tmp_path):
    nodes = [
        node(0, "coordinator", "--bind", "[fe80::1%bridge0]"),
        node(0, "defender", "--coordinator", "[fe80::1%bridge0]"),
        node(1, "defender", "--coordinator", "[fe80::1%eth0]", "--bind", "*"),
        node(2, "defender", "--coordinator", "[fe80::1%eth0]", "--advertise", "[fe80::11%eth0]:5601"),
    ]
    assert [each.wait() for each in nodes] == [0] * 4
    assert_same_bytes(tmp_path / "out", run(SHORT).folder)
    for address, complaint in (("[fe80::1]", "needs its interface"), ("[fe80::1%wlan9]", "this host's interfaces")):
        mistaken = node(1, "defender", "--coordinator", address)
        assert (complaint in mistaken.communicate()[1], mistaken.returncode) == (True, 2)
