"""The shared channel, against ns-3 and against closed forms."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, rows

from cagenet.network.radio.channel import Channel
from cagenet.network.radio.fates import COLLIDED, CUT_OFF, HEARD, OUT_OF_RANGE, UNSENT
from cagenet.network.radio.frames import Frames, Load
from cagenet.network.radio.kinds import KINDS
from cagenet.scenario.schema import Radio

NS3 = [row for row in rows(DATA / "radio/ns3.csv") if row["mode"] == "single"]
LONG = 10**7


def broadcasts(sizes, reach=math.inf):
    """From defenders in a line, each to those within reach."""
    near = [tuple(j for j in range(len(sizes)) if 0 < abs(i - j) <= reach) for i in range(len(sizes))]
    return tuple(Load(theirs, (size,) * len(theirs), True) for theirs, size in zip(near, sizes, strict=True))


def play(loads, slot=LONG, rounds=3000, **keys):
    channel = Channel(Radio(**keys), [1])
    audible = channel.audible(np.array([[[place, 0.0] for place in range(len(loads))]]))
    return channel.play(np.arange(rounds), 0, Frames(channel.hardware, loads), audible, slot)


def delivery(result):
    return (result.fates == HEARD).mean()


@pytest.mark.parametrize("row", NS3, ids=lambda row: "-".join(list(row.values())[:6]))
def test_it_gives_what_ns3_gives(row):
    count, reach = int(row["n"]), 1.5 if row["topology"] == "hidden" else None
    kind, spread_ms = {"11a": "wifi", "154": "802.15.4"}[row["mac"]], int(row["jitter_us"]) / 1000
    loads = broadcasts([int(row["payload_bytes"])] * count, reach or math.inf)
    result = play(loads, rounds=12_000 // count, kind=kind, spread_ms=spread_ms, range=reach)
    assert result.frames.airtime[0] == int(row["airtime_us"])
    assert delivery(result) == pytest.approx(float(row["delivery"]), abs=0.03)
    assert 1 - result.aired.mean() == pytest.approx(float(row["access_failure"]), abs=0.02)
    if row["mean_delay_us"]:
        assert result.arrivals[result.fates == HEARD].mean() == pytest.approx(float(row["mean_delay_us"]), rel=0.1)


def test_two_radios_of_802_15_4_collide_when_they_draw_the_same_of_eight_waits():
    result = play(broadcasts([16, 16]), rounds=40_000, kind="802.15.4", spread_ms=0)
    assert delivery(result) == pytest.approx(7 / 8, abs=0.006)


@pytest.mark.parametrize(("kind", "slots"), [("wifi", 16), ("esp-now", 32)])
@pytest.mark.parametrize("count", [2, 5, 12])
def test_wifi_radios_that_all_back_off_collide_when_they_draw_the_same_slot(count, kind, slots):
    """Their first frames leave together, so that the second ones all find the channel busy."""
    others = [tuple(j for j in range(count) if j != i) for i in range(count)]
    loads = tuple(Load((theirs[0], theirs[0]), (100, 100)) for theirs in others)
    result = play(loads, rounds=20_000, kind=kind, spread_ms=0, frame_bytes=100)
    assert (result.fates[::2] == COLLIDED).all()
    assert (result.fates[1::2] == HEARD).mean() == pytest.approx((1 - 1 / slots) ** (count - 1), abs=0.008)


@pytest.mark.parametrize(
    ("keys", "idle", "slot", "slots"),
    [
        ({"kind": "wifi"}, 34, 9, 16),
        ({"kind": "esp-now"}, 50, 20, 32),
        ({"kind": "esp-now", "waits": "802.11a"}, 34, 9, 16),
    ],
)
def test_a_first_frame_waits_for_an_idle_channel_and_a_second_counts_down_too(keys, idle, slot, slots):
    result = play((Load((1,), (200,), True), Load()), spread_ms=0, frame_bytes=100, **keys)
    first, second = result.starts
    assert set(first) == {idle}
    assert set(second - first - result.frames.airtime[0]) == {idle + slot * count for count in range(slots)}


FULL, AIR = 680, 288  # a Crazyflie's full frame on its serial line, and on the air


@pytest.mark.parametrize("frames", [1, 2, 5])
def test_a_crazyflies_frames_cross_a_serial_line_at_each_end(frames):
    loads = (Load((1,), (60 * frames,), True), Load())
    result = play(loads, rounds=1, kind="crazyflie", spread_ms=0)
    assert result.starts[:, 0].tolist() == [FULL * (place + 1) for place in range(frames)]
    assert result.arrivals.item() == FULL * frames + AIR + FULL
    assert play(loads, rounds=1, kind="crazyflie", spread_ms=0, serial_baud=0).arrivals.item() == AIR * frames
    slots = result.arrivals.item(), result.arrivals.item() - 1
    assert [play(loads, slot, 1, kind="crazyflie").fates.item() for slot in slots] == [HEARD, CUT_OFF]


def test_frames_queue_for_their_receivers_line_even_if_meant_for_another():
    """The frame of 1 ends at 500 + 216 µs, before that of 0 starts, and holds the line of 2 for 500 µs."""
    loads = (Load((2,), (64,), True), Load((0,), (42,), True), Load())
    result = play(loads, rounds=1, kind="crazyflie", spread_ms=0, frame_bytes=64)
    assert result.arrivals[0].item() == 716 + 500 + 720


def test_turns_leave_time_for_the_last_frame_to_come_in():
    channel = Channel(Radio(kind="crazyflie", access="tdma"), [1])
    assert channel.demand(Frames(channel.hardware, broadcasts([60] * 5)), None).together == 5 * (FULL + AIR) + FULL


@settings(max_examples=60)
@given(
    kind=st.sampled_from(list(KINDS)),
    access=st.sampled_from(["csma", "aloha", "tdma"]),
    sizes=st.lists(st.integers(1, 400), min_size=2, max_size=5),
    baud=st.sampled_from([115_200, 10**6, 10**8]),
)
def test_no_frame_overtakes_a_serial_line(kind, access, sizes, baud):
    result = play(broadcasts(sizes), 60_000, 8, kind=kind, access=access, serial_baud=baud, spread_ms=0)
    frames, heard = result.frames, result.fates == HEARD
    for sender in range(len(sizes)):
        own = frames.owner == sender
        assert (result.starts[own] >= frames.crossing[:-1][own].cumsum()[:, None]).all()
    last = frames.spans[1]
    assert (result.arrivals >= result.starts[last] + (frames.airtime + frames.crossing)[last, None])[heard].all()
    assert (result.arrivals[heard] <= 60_000).all()
    for receiver in range(len(sizes)):
        for run in range(8):
            theirs = np.flatnonzero(heard[:, run] & (frames.receivers == receiver))
            theirs = theirs[result.arrivals[theirs, run].argsort()]
            assert (np.diff(result.arrivals[theirs, run]) >= frames.crossing[last[theirs[1:]]]).all()


@pytest.mark.parametrize(("count", "spread_ms"), [(2, 1), (5, 5), (40, 23), (40, 11.5)])
def test_aloha_delivers_a_frame_that_no_other_starts_within_an_airtime_of(count, spread_ms):
    result = play(broadcasts([60] * count), rounds=60_000 // count, kind="crazyflie", spread_ms=spread_ms)
    share, start = 0.288 / spread_ms, np.linspace(0, 1, 10_001)
    exposed = np.minimum(start + share, 1) - np.maximum(start - share, 0)
    assert delivery(result) == pytest.approx(((1 - exposed) ** (count - 1)).mean(), abs=0.008)
    if count > 10:  # e^(−2G), where G frames are offered in one airtime
        assert delivery(result) == pytest.approx(math.exp(-2 * (count - 1) * share), abs=0.015)


@settings(max_examples=60)
@given(
    kind=st.sampled_from(list(KINDS)),
    sizes=st.lists(st.integers(0, 700), min_size=2, max_size=9),
    baud=st.sampled_from([None, 115_200]),
)
def test_tdma_loses_nothing_that_fits_and_only_cuts_off_what_does_not(kind, sizes, baud):
    keys = {"kind": kind, "access": "tdma", "serial_baud": baud}
    channel, loads = Channel(Radio(**keys), [1]), broadcasts(sizes)
    least = int(channel.demand(Frames(channel.hardware, loads), None).together)
    assert delivery(play(loads, least, 3, **keys)) == 1
    assert {CUT_OFF} <= set(play(loads, least - 1, 3, **keys).fates.ravel()) <= {HEARD, CUT_OFF}


@settings(max_examples=60)
@given(
    kind=st.sampled_from(list(KINDS)),
    access=st.sampled_from(["csma", "aloha"]),
    sizes=st.lists(st.integers(0, 400), min_size=2, max_size=6),
    slot=st.integers(300, 40_000),
    reach=st.sampled_from([None, 1.5, 2.5]),
    capture=st.booleans(),
)
def test_no_frame_outlives_its_slot_or_is_heard_by_a_sender_or_under_two_others(
    kind, access, sizes, slot, reach, capture
):
    result = play(broadcasts(sizes), slot, 12, kind=kind, access=access, range=reach, capture=capture)
    frames, hardware = result.frames, KINDS[kind]
    messages = list(zip(frames.senders, frames.receivers, *frames.spans, strict=True))
    for starts, fates in zip(result.starts.T, result.fates.T, strict=True):
        spans = {f: (start, start + frames.airtime[f]) for f, start in enumerate(starts) if start < math.inf}
        assert all(0 <= start < end <= slot for start, end in spans.values())
        for sender in range(len(sizes)):
            own = [span for frame, span in spans.items() if frames.owner[frame] == sender]
            assert all(later[0] - earlier[1] >= hardware.gap for earlier, later in pairwise(own))
        for (sender, receiver, first, last), fate in zip(messages, fates, strict=True):
            assert (fate == OUT_OF_RANGE) == (abs(sender - receiver) > (reach or math.inf))
            if fate not in (HEARD, COLLIDED):
                continue
            met = [
                overlaps(frame, receiver, spans, frames.owner, reach, hardware.turnaround)
                for frame in range(first, last + 1)
            ]
            if fate == HEARD:
                assert max(met) <= capture
            else:
                assert max(met) > 0


def overlaps(frame, receiver, spans, owners, reach, turnaround):
    """The most other frames that the receiver has on the air at once during this one. Its own count as two."""
    start, end = spans[frame]
    heard = []
    for other, (begins, ends) in spans.items():
        if owners[other] == receiver:
            heard += [(begins - turnaround, ends + turnaround)] * 2
        elif other != frame and abs(owners[other] - receiver) <= (reach or math.inf):
            heard.append((begins, ends))
    moments = [start, *(begins for begins, _ in heard if start < begins < end)]
    return max(sum(begins <= moment < ends for begins, ends in heard) for moment in moments)


def test_a_message_is_cut_into_frames_and_different_ones_share_them():
    hardware = KINDS["802.15.4"]
    assert Frames(hardware, broadcasts([256, 116, 0])).payload.tolist() == [116, 116, 24, 116, 0]
    frames = Frames(hardware, (Load((1, 2, 3, 4), (32, 84, 32, 100)), *[Load()] * 4))
    assert frames.payload.tolist() == [116, 116, 16]
    assert frames.spans.T.tolist() == [[0, 0], [0, 0], [1, 1], [1, 2]]


def test_a_crowd_leaves_frames_unsent_and_a_short_slot_cuts_them_off():
    crowd = broadcasts([100] * 20)
    assert set(play(crowd, rounds=20, kind="802.15.4", spread_ms=0).fates.ravel()) == {HEARD, COLLIDED, UNSENT}
    assert set(play(crowd, 4063, rounds=20, kind="802.15.4").fates.ravel()) == {CUT_OFF}


@pytest.mark.parametrize("kind", KINDS)
def test_the_default_spread_never_cuts_off_a_lone_defender(kind):
    channel, loads = Channel(Radio(kind=kind), [1]), (Load((1,), (300,), True), Load())
    most = int(channel.needs(Frames(channel.hardware, loads), patient=True).max())
    assert [delivery(play(loads, slot, 500, kind=kind)) for slot in (most, 3 * most)] == [1, 1]


def test_equal_starts_favour_nobody():
    loads = (Load((1,), (16,), True), Load(), Load((1,), (16,), True))
    heard = (play(loads, kind="802.15.4", access="aloha", spread_ms=0).fates == HEARD).mean(axis=1)
    assert heard == pytest.approx([(1 - 1.6e-4) ** 264 / 2] * 2, abs=0.03)
