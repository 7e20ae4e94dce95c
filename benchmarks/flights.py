"""The figure in docs/ros2.md: false alarms in flights through ROS 2. `python benchmarks/flights.py [KEY=VALUE …]`

The drones are those of tests/data/ros2_drones.py, with a real Crazyflie's lag, in gusts. Every fail-safe has its
default, unless a key is given. A host that stalls for `stale_ms` rightly halts a flight, so its longest stall is told
too. This needs `make extras`, unshare and iproute2, and runs in a network namespace that has only loopback.
"""

import json
import math
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
FLIGHTS, AT_ONCE, SECONDS, GUST_MPS = 20, 2, 20, 2.0
ADVERSARIES = ("widest_gap", "worst_case", "random")
RING = {
    f"defender{node}": [-1.8 + 0.725 * math.cos(0.4 * math.pi * node), 0.725 * math.sin(0.4 * math.pi * node)]
    for node in range(5)
}


def watching_the_clock(job: Callable[[], Any]) -> tuple[Any, float]:
    """Return the job's result, and the longest time for which this idle thread was kept waiting meanwhile."""
    with ThreadPoolExecutor(1) as pool:
        running, longest, before = pool.submit(job), 0.0, time.monotonic()
        while not running.done():
            time.sleep(0.01)
            now = time.monotonic()
            longest, before = max(longest, now - before), now
        return running.result(), longest


def fly(seed: int) -> dict[str, Any]:
    """Fly `lab` once, in a ROS domain of its own, and return its summary."""
    adversary = ADVERSARIES[seed % len(ADVERSARIES)]
    drones = {"places": {"target": [-1.8, 0], **RING}, "gust_mps": GUST_MPS, "seed": seed}
    mock = [ROOT / ".venv/rclpy/bin/python", ROOT / "tests/data/ros2_drones.py", json.dumps(drones)]
    keys = ["vehicles.model=ros2", f"seconds={SECONDS}", f"seed={seed}", f"adversary.policy={adversary}"]
    keys += ["vehicles.options.hold_ms=0", *sys.argv[1:]]
    with tempfile.TemporaryDirectory() as home:
        ros = {"ROS_DOMAIN_ID": str(seed), "ROS_HOME": home, "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        options: dict[str, Any] = {"env": os.environ | ros, "text": True}
        folder = Path(home, "flight")
        flags = [*(f"--set={key}" for key in keys), "--fly", "--no-report", f"--out={folder}"]
        with subprocess.Popen(mock, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options) as node:
            assert node.stdin and node.stdout
            try:
                print("{}", file=node.stdin, flush=True)
                node.stdout.readline()  # it is up
                command = [sys.executable, "-m", "cagenet", "run", "lab", *flags]
                done, stall = watching_the_clock(
                    lambda: subprocess.run(command, input="", capture_output=True, **options)
                )
            finally:
                node.kill()
        summary = {"status": "failed", "reason": done.stderr, "steps": 0, "largest_stray": 0.0}
        if (folder / "summary.json").exists():
            summary = json.loads((folder / "summary.json").read_text())
    told = f"{summary['status']} after {summary['steps']} steps, strayed {summary['largest_stray']:.3f} m"
    print(f"seed {seed}, {adversary}: {told}, host stalled {1000 * stall:.0f} ms", summary["reason"] or "", flush=True)
    return summary


def main() -> None:
    with ThreadPoolExecutor(AT_ONCE) as pool:
        flights = list(pool.map(fly, range(1, FLIGHTS + 1)))
    alarms = sum(flight["status"] == "failed" for flight in flights)
    stray = max(flight["largest_stray"] for flight in flights)
    print(f"{alarms} of {FLIGHTS} flights of {SECONDS} s were halted or not seen to stop; largest stray {stray:.3f} m")


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex()] == ["lo"] and os.environ.get("CAGENET_ALONE"):
        main()
    elif os.environ.get("CAGENET_ALONE"):
        raise SystemExit("the new network namespace has more than loopback")
    else:  # DDS looks for peers by multicast, and could find real drones
        alone = ["unshare", "--net", "--map-root-user", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
        os.execvpe(alone[0], [*alone, sys.executable, *sys.argv], os.environ | {"CAGENET_ALONE": "1"})
