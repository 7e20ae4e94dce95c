"""`cagenet limit`, `cagenet attack` and `cagenet explain`."""

from pathlib import Path

import pytest
from support import assert_same_bytes, cli

import cagenet


def test_a_bad_range_on_the_command_line_exits_2():
    done = cli("limit", "--vary", "network.loss=0,0.5")
    assert (done.returncode, done.stdout) == (2, "")
    assert "expected two numbers, LOW and HIGH, such as network.loss=0:0.5" in done.stderr


@pytest.mark.slow
def test_from_the_command_line_to_real_processes(run):
    period = ["--set=steps=50", "--set=network.period_ms=100"]
    assert cli("attack", *period, "--by=loss", "--lost=6", "--out=found", "--no-report").returncode == 0
    done = cli("explain", "found", "--out=why")
    assert "The failure needs network.period_ms and network.events." in done.stdout, done.stderr
    finding = cagenet.load("why")
    assert f"step {finding.summary['failure_step']}: the target escapes" in done.stdout
    assert "miss their commands" in Path("why/report.html").read_text(encoding="utf-8")
    assert Path("why/figures/margin.pdf").is_file()
    real = run(scenario="why", engine="zmq")
    assert real.summary["escape_step"] == finding.summary["failure_step"]
    assert_same_bytes(real.folder, finding.run.folder)
