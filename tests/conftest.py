import contextlib
import itertools
import os
import subprocess

import psutil
import pytest
from hypothesis import HealthCheck, settings
from support import CAGENET

from cagenet import limits

os.environ.update(limits.SINGLE_THREADED)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("seeded"), derandomize=False, max_examples=5000)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Nothing lands in the checkout or in the user's home."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CAGENET_KEYS", str(tmp_path / "keys"))


@pytest.fixture
def run(tmp_path):
    """`cagenet.run`, by default on `sim` and without the extras."""
    import cagenet

    numbers = itertools.count()

    def run(overrides=None, scenario="paper", **options):
        defaults = {"engine": "sim", "oracle": False, "report": False, "out": tmp_path / f"run{next(numbers)}"}
        return cagenet.run(scenario, overrides, **defaults | options)

    return run


@pytest.fixture
def start():
    """Starts `cagenet ARGUMENTS` in the background, and ends whatever is left of it after the test."""
    started = []

    def start(*arguments, prefix=(), **options):
        command = [*prefix, *CAGENET, *map(str, arguments)]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            for member in (*psutil.Process(process.pid).children(recursive=True), process):
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()


@pytest.fixture
def needs():
    """Skips a test that lacks something, except under .ci/run, which must have provided it."""

    def needs(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")

    return needs
