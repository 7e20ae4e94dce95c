"""This checkout's speed against an earlier commit's. `python benchmarks/same_speed.py COMMIT [NAME ...]`

Each case is a whole command, and its cost is the CPU time of all its processes. The two versions run side by side, so
that both meet the same load. `imports` compares what a defender's process loads.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from same_results import ROOT, checked_out

TURNS = 5
SWEEP = "sweep --workers=1 --no-oracle --seeds=512"
CASES = {
    "sim": "run --engine=sim --no-oracle --set=network.loss=0.3",
    "silent": "run silent --engine=sim --no-oracle --set=steps=300",
    "flight": "run lab --engine=sim --set=steps=1200",
    "zmq": "run --no-oracle --set=steps=300",
    "batch": f"{SWEEP} --set=network.loss=0.3 --set=steps=300",
    "lab": f"{SWEEP} lab",
    "radio": f"{SWEEP} resilient --set=radio.kind=802.15.4 --set=steps=40",
    "oracle": "sweep --workers=1 --seeds=16 --set=steps=200",
}
LOADED = """
import importlib.util, sys
earlier = "cagenet.processes.local"
__import__(earlier if importlib.util.find_spec(earlier) else "cagenet.processes.defender.local")
print(*sys.modules)
"""


def cpu_seconds(code: Path, case: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "cagenet", *CASES[case].split(), "--no-report", "--out", folder]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(code)}, **quiet)
        _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise SystemExit(f"{case} failed with the code in {code}")
    return usage.ru_utime + usage.ru_stime


def compare_imports(earlier: Path) -> None:
    def loaded(code: Path) -> set[str]:
        environment = os.environ | {"PYTHONPATH": str(code)}
        return set(subprocess.check_output([sys.executable, "-P", "-c", LOADED], env=environment, text=True).split())

    then, now = loaded(earlier), loaded(ROOT)
    further = sorted(name for name in now - then if not name.startswith("cagenet"))
    print(f"imports: {len(then)} modules then and {len(now)} now; new from libraries: {', '.join(further) or 'none'}")


def main(commit: str, names: list[str]) -> None:
    with checked_out(commit) as earlier, ThreadPoolExecutor(2) as threads:
        for code in (earlier, ROOT):
            subprocess.run([sys.executable, "-m", "compileall", "-q", code / "cagenet"], check=True)
        for name in names:
            if name == "imports":
                compare_imports(earlier)
                continue
            turns = [list(threads.map(cpu_seconds, (earlier, ROOT), [name] * 2)) for _ in range(TURNS)]
            ratios = [now / then for then, now in turns]
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            print(
                f"{name}: {statistics.median(ratios):.2f} times as long ({spread}), of {turns[0][0]:.1f} s", flush=True
            )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2:] or ["imports", *CASES])
