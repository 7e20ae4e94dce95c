"""Delays and losses from the output of ping, and from tables."""

import pytest

import cagenet

LINUX = """PING drone (192.0.2.1) 56(84) bytes of data.
[17.2] 64 bytes from 192.0.2.1: icmp_seq=3 ttl=64 time=25 ms
[17.3] 64 bytes from 192.0.2.1: icmp_seq=1 ttl=64 time=3.00 ms
[17.4] 64 bytes from 192.0.2.1: icmp_seq=3 ttl=64 time=99.0 ms (DUP!)
From 192.0.2.9 icmp_seq=2 Destination Host Unreachable

--- drone ping statistics ---
4 packets transmitted, 2 received, +1 duplicates, +1 errors, 50% packet loss, time 3004ms
"""
MACOS = """PING drone (192.0.2.1): 56 data bytes
64 bytes from 192.0.2.1: icmp_seq=0 ttl=64 time=3.000 ms
Request timeout for icmp_seq 1
Request timeout for icmp_seq 2
64 bytes from 192.0.2.1: icmp_seq=2 ttl=64 time=25.000 ms
Request timeout for icmp_seq 3
"""
WRAPPING = """64 bytes from x: icmp_seq=65535 ttl=64 time=3 ms
64 bytes from x: icmp_seq=1 ttl=64 time=25 ms
no answer yet for icmp_seq=2
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **keys):
        (tmp_path / "trace").write_text(text)
        return cagenet.load_scenario({"network": {"replay": "trace", **keys}}).network.replay_ms

    return read


@pytest.mark.parametrize(
    "text",
    [
        LINUX,
        MACOS,
        WRAPPING,
        "1.5\nlost\n12.5\nNaN",
        'delay_ms\n1.5\n""\n12.5\n""',
        "Flight 7\ntime;RTT (ms)\n0;3,0\n1;\n2;25\n3;timeout",
        "seq,latency_us\n7,1500\n9,12500\n10,-1",
        "# delay_s lost\n0.0015 0\n0 1\n0.0125 0\n0 1",
        "delay,received\n1.5,yes\n0,no\n12.5,True\n0,False",
        "0,1.5\n1,NA\n2,12.5\n3,NA",
    ],
)
def test_every_spelling_gives_the_same_trace(read, text):
    assert read(text) == (1.5, "lost", 12.5, "lost")


def test_the_scenario_can_say_whether_the_file_holds_round_trips(read):
    assert read(LINUX, replay_round_trip=False)[0] == 3
    assert read("3\n25", replay_round_trip=True) == (1.5, 12.5)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("PING drone", "no line with an icmp_seq"),
        ("PING x\n999999999 packets transmitted", "limit"),
        ("delay_ms\n4\n-3", "line 3"),
        ("delay_ms\n4\n\n5\n6", "line 3: is empty"),
        ("delay_ms\n4,5\n6,1", "more cells than the header"),
        ("4,5,6\n1,2,3", "which column"),
        ("seq,delay\n1,4\n1,5", "line 3: repeats"),
    ],
)
def test_a_broken_trace_is_refused(read, text, complaint):
    with pytest.raises(cagenet.InputError, match=f"trace.*{complaint}"):
        read(text)
