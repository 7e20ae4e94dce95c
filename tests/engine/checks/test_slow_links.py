"""A latency that is longer than the slot is told before the run, with its key."""

import pytest
from support import cli

RELAYED = {"defenders.observers": [0], "steps": 3}
SILENT = {"controller.policy": "gradient", "controller.tracker": "silent", "controller.direction": "projection"}
RING = [[node, (node + 1) % 5] for node in range(5)]


@pytest.mark.parametrize(
    ("keys", "named", "slot"),
    [
        ({"network.latency_ms": 30}, "network.latency_ms", "network.round_timeout_ms"),
        ({"network.replay_ms": [30, 31, "lost"]}, "network.replay_ms", "network.round_timeout_ms"),
        ({"network.links": [{"between": [0, 1], "latency_ms": 30}]}, "network.links[0].latency_ms", "network.round"),
        ({"network.events": [{"kind": "change", "latency_ms": 30}]}, "network.events[0].latency_ms", "network.round"),
        ({"network.latency_ms": 60, "radio.kind": "wifi"}, "network.latency_ms", "radio.slot_ms"),
    ],
)
def test_the_warning_names_the_keys_and_messages_are_late(run, caplog, keys, named, slot):
    summary = run(RELAYED | keys, "lab").summary
    [warning] = [note for note in summary["notes"] if "longer than a round's slot" in note]
    assert f"set by {named}," in warning and f"raise {slot}" in warning
    assert warning in caplog.text and summary["late"] > 0


@pytest.mark.parametrize(
    "keys",
    [
        {"network.latency_ms": 10},
        {"network.latency_ms": 30, "defenders.observers": None} | SILENT,
        {"network.latency_ms": 30, "network.links": [{"between": edge, "latency_ms": 2} for edge in RING]},
        {"network.events": [{"kind": "change", "latency_ms": 30, "start": 3}]},
        {"network.latency_ms": 30, "network.events": [{"kind": "change", "latency_ms": 1}]},
        {"network.links": [{"between": [0, 1], "latency_ms": 30}, {"between": [0, 1], "latency_ms": 1}]},
    ],
)
def test_no_warning_where_no_message_is_late(run, keys):
    summary = run(RELAYED | keys, "lab").summary
    assert summary["late"] == 0 and not any("longer than a round's slot" in note for note in summary["notes"])


def test_a_sweep_warns_first_and_shows_the_shares_lost_and_late():
    vary = ["--vary", "network.latency_ms=0,30", "--vary", "network.loss=0,1"]
    done = cli("sweep", "lab", "--set=defenders.observers=[0]", "--set=steps=3", *vary, "--seeds=1", "--no-report")
    assert "\nwarning: with network.latency_ms = 30, network.loss = 0, a latency of 30 ms" in done.stderr
    header, *rows = (line.split("  ") for line in done.stdout.partition("\n\n")[2].splitlines()[:5])
    header, *rows = ([cell.strip() for cell in line if cell.strip()] for line in (header, *rows))
    shares = [(row[header.index("lost")], row[header.index("late")]) for row in rows]
    assert shares == [("0%", "0%"), ("100%", "0%"), ("0%", "100%"), ("100%", "0%")]


def test_computing_can_leave_less_time_than_the_slot(run):
    keys = {"network.latency_ms": 6, "defenders.compute_ms": 95, "network.overrun": "play"}
    summary = run(RELAYED | keys, "lab").summary
    assert summary["late"] > 0 and any("the 5 ms that defenders.compute_ms leaves" in note for note in summary["notes"])
