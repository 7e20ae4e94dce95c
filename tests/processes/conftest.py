import os

import pytest
from support import BARE, await_line, settings


@pytest.fixture
def coordinator(start):
    """Starts one on loopback, and returns it with its address."""

    def coordinator(scenario, *arguments):
        process = start("coordinator", "--bind", "127.0.0.1:0", "--out", "out", *settings(scenario), *BARE, *arguments)
        return process, await_line(process, r"listening at (\S+);")[1]

    return coordinator


@pytest.fixture
def force(tmp_path, monkeypatch):
    """Every Python process that the test starts from here on runs this code first."""

    def force(code):
        (tmp_path / "site").mkdir()
        (tmp_path / "site" / "sitecustomize.py").write_text(code)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)

    return force
