"""One cage on two Docker engines, each in its own network namespace, with partitions between them that heal.

    sudo .venv/bin/python nodes/two_engines.py cagenet-node

The engines are started here and removed afterwards. They run the services of compose.yaml in the way that
docs/hosts.md gives for separate hosts. Needs root, dockerd, Compose 2, iproute2, nftables and 2 GB of memory.
"""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import cagenet
from cagenet.results.folder import new_folder
from cagenet.transport.encryption import make_key

COMPOSE_FILE = Path(__file__).resolve().parents[1] / "compose.yaml"
ENGINE_OF = (0, 0, 1, 1, 1)  # of each defender; the coordinator is on engine 0
STEPS = 130
SCENARIO = {
    "steps": STEPS,
    "controller.direction": "projection",  # one round in a step
    "network.period_ms": 200,
    "network.round_timeout_ms": 150,
    "network.death_timeout_ms": 30_000,  # so that nobody is taken for dead behind a partition
}
PARTITION_SECONDS = 3
# The step after which each begins, and the packets that it drops.
PARTITIONS = {
    "the defenders' ports": (10, ["tcp sport 5601-5605", "tcp dport 5601-5605"]),
    "all traffic": (55, [""]),
}
# Private mounts keep an engine from the machine's own configuration and containerd, and its images in memory.
ISOLATED = 'mkdir -p /etc/docker && mount -t tmpfs none /etc/docker && mount -t tmpfs none /run && exec "$@"'


def call(*command: object, text: str | None = None) -> str:
    done = subprocess.run(list(map(str, command)), input=text, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"error: {' '.join(done.args)}\n{done.stderr.strip()}")
    return done.stdout.strip()


def await_true(condition: Callable[[], bool], complaint: Callable[[], str]) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"error: {complaint()}")
        time.sleep(0.1)


@dataclass
class Host:
    namespace: str
    address: str
    folder: Path

    def docker(self, *arguments: object) -> str:
        return call("docker", f"--host=unix://{self.folder}/docker.sock", *arguments)

    def firewall(self, rules: str) -> None:
        call("ip", "netns", "exec", self.namespace, "nft", "--file", "-", text=rules)

    @contextlib.contextmanager
    def engine(self) -> Iterator[None]:
        folder, log = self.folder, self.folder / "engine.log"
        (folder / "runs").mkdir(parents=True)
        command = ["nsenter", f"--net=/run/netns/{self.namespace}", "unshare", "--mount", "sh", "-c", ISOLATED, "sh"]
        command += ["dockerd", f"--host=unix://{folder}/docker.sock", "--data-root=/run/data"]
        command += ["--dns=127.0.0.1", "--exec-opt=native.cgroupdriver=cgroupfs"]
        with log.open("w") as errors, subprocess.Popen(command, stderr=errors, start_new_session=True) as engine:
            try:
                await_true(lambda: engine.poll() is not None or "API listen on" in log.read_text(), log.read_text)
                if engine.poll() is not None:
                    sys.exit(f"error: dockerd did not start:\n{log.read_text()[-2000:]}")
                yield
            finally:
                engine.terminate()  # it stops its containers

    def start(self, image: str, service: str, port: int, mounts: list[str], *command: str) -> None:
        self.docker("tag", image, f"cage-{service}")  # so that Compose builds nothing
        project = ["--project-name=cage", f"--file={COMPOSE_FILE}", f"--project-directory={self.folder}"]
        options = ["--detach", f"--name={service}", f"--publish={port}:{port}", "--env=CAGENET_KEYS=/key", "--user=0"]
        self.docker("compose", *project, "run", *options, *(f"--volume={each}:z" for each in mounts), service, *command)


@contextlib.contextmanager
def two_hosts(scratch: Path) -> Iterator[list[Host]]:
    """Make two hosts that are joined by one cable, and to nothing else."""
    hosts = [Host(f"{scratch.name}-{index}", f"10.0.0.{index + 1}", scratch / str(index)) for index in range(2)]
    with contextlib.ExitStack() as stack:
        for host in hosts:
            call("ip", "netns", "add", host.namespace)
            stack.callback(call, "ip", "netns", "delete", host.namespace)
        call(*f"ip -n {hosts[0].namespace} link add eth0 type veth peer name eth0 netns {hosts[1].namespace}".split())
        for host in hosts:
            for change in (f"address add {host.address}/24 dev eth0", "link set eth0 up", "link set lo up"):
                call("ip", "-n", host.namespace, *change.split())
            stack.enter_context(host.engine())
        yield hosts


def start_cage(hosts: list[Host], archive: Path, keys: Path, out: Path) -> None:
    with ThreadPoolExecutor() as threads:
        loaded, _ = threads.map(lambda host: host.docker("load", "--quiet", "--input", archive), hosts)
    image, key = loaded.split()[-1], f"{keys}:/key"
    make_key(keys)
    settings = [f"--set={name}={value}" for name, value in SCENARIO.items()]
    command = ["coordinator", *settings, "--clock=real", "--no-oracle", "--wait=120", "--out=/out", "--drop-root"]
    hosts[0].start(image, "coordinator", 5600, [key, f"{out.resolve()}:/out"], *command)
    for index, engine in enumerate(ENGINE_OF):
        host, port = hosts[engine], 5601 + index
        flags = [f"--coordinator={hosts[0].address}", f"--id={index}", f"--advertise={host.address}:{port}"]
        host.start(image, f"defender{index}", port, [key], "defender", *flags)


def partition(hosts: list[Host], packets: list[str]) -> None:
    rules = "".join(f"iifname eth0 {match} drop; " for match in packets)
    for host in hosts:
        # Before Docker's rules rewrite the ports.
        host.firewall(f"table ip wall {{ chain in {{ type filter hook prerouting priority -300; {rules}}}; }}")
    time.sleep(PARTITION_SECONDS)
    for host in hosts:
        host.firewall("delete table ip wall")


def play(hosts: list[Host], out: Path) -> None:
    table = out / "steps.csv"

    def complaint() -> str:
        return f"the run did not get far enough; see {out}"

    for name, (step, packets) in PARTITIONS.items():
        await_true(lambda step=step: table.exists() and table.read_text().count("\n") > step, complaint)
        print(f"cutting {name} for {PARTITION_SECONDS} s", flush=True)
        partition(hosts, packets)
    if hosts[0].docker("wait", "coordinator") != "0":
        sys.exit(f"error: the run failed; see {out}")


def judge(result: cagenet.Result) -> bool:
    """Whether each partition silenced every link between the engines, and then every link delivered again."""
    links = set(zip(result.links["from"], result.links["to"], strict=True))
    between = {link for link in links if ENGINE_OF[link[0]] != ENGINE_OF[link[1]]}
    failed: list[set[tuple[int, int]]] = [set() for _ in range(STEPS)]
    for step, *link in zip(*(result.losses[column] for column in ("k", "from", "to")), strict=True):
        failed[step].add(tuple(link))
    starts, shown = [step for step, _ in PARTITIONS.values()], result.summary["status"] == "complete"
    for name, start, end in zip(PARTITIONS, starts, [*starts[1:], STEPS], strict=True):
        cut = [step for step in range(start, end) if failed[step] >= between]
        whole = [step for step in range(max(cut, default=end), end) if not failed[step]]
        shown = shown and len(cut) >= 5 and bool(whole)
        inside = sum(len(failed[step] - between) for step in cut)
        healed = f"every link delivered again in step {whole[0]}" if whole else "IT DID NOT HEAL"
        print(f"{name}: nothing crossed in {len(cut)} steps, with {inside} messages late within an engine; {healed}")
    print(f"{result.summary['status']}, with {result.summary['missed_commands']} missed commands: {result.folder}")
    return shown


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("image", help="of nodes/Dockerfile: its name in your own engine, or a file from `docker save`")
    image = parser.parse_args().image
    missing = [name for name in ("dockerd", "docker", "ip", "nft", "nsenter") if not shutil.which(name)]
    if missing or os.geteuid():
        parser.error(f"needs {', '.join(missing) or 'root'}")
    if subprocess.run(["docker", "compose", "version"], capture_output=True).returncode:
        parser.error("needs Compose 2, as `docker compose`")
    with tempfile.TemporaryDirectory(prefix="cagenet-") as name:
        scratch, archive = Path(name), Path(image)
        if not archive.is_file():
            archive = scratch / "image.tar"
            call("docker", "save", "--output", archive, image)
        out = new_folder("two-engines")
        with two_hosts(scratch) as hosts:
            print("starting a cage on two engines", flush=True)
            start_cage(hosts, archive, scratch / "keys", out)
            play(hosts, out)
    sys.exit(0 if judge(cagenet.load(out)) else 1)


if __name__ == "__main__":
    main()
