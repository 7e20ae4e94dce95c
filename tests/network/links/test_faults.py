"""Each fault model does what its settings say, within sampling error."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from cagenet.network.links.faults import Packet
from cagenet.network.links.link import Link
from cagenet.scenario.schema import Faults, GilbertElliott

COUNT = 40_000


def verdicts(count=COUNT, slot_ms=10.0, distance=1.0, **faults):
    link = Link(Faults(**faults), 7, 0, 1, slot_ms, set())
    return [link.verdict(Packet(n, 125, n * slot_ms, n * slot_ms, distance)) for n in range(count)]


def loss_and_burst(**settings):
    lost = [not verdict for verdict in verdicts(**settings)]
    return np.mean(lost), np.mean([len(list(run)) for gone, run in itertools.groupby(lost) if gone])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "loss", "burst"),
    [
        ({"loss": 0.2}, 0.2, 1.25),
        ({"loss": 0.3, "burst_length": 8}, 0.3, 8),
        ({"loss": 0.3, "burst_ms": 40, "slot_ms": 4}, 0.3, 1 / (0.7 * (1 - math.exp(-4 / 28)))),
        ({"gemodel": GilbertElliott(p=0.05, r=0.2)}, 0.2, 5),
        ({"gemodel": GilbertElliott(p=0.5, r=0.5, loss_bad=0.7, loss_good=0.1)}, 0.4, 1 / 0.6),
        ({"fade_distance": 2, "distance": 2}, 0.5, 2),
        ({"fade_distance": 2, "distance": 1, "fade_exponent": 2}, 1 - 2**-0.25, 2**0.25),
    ],
)
def test_loss_and_the_length_of_its_bursts(settings, loss, burst):
    bursts = COUNT * loss / burst
    assert loss_and_burst(**settings) == pytest.approx((loss, burst), rel=4 / math.sqrt(bursts))


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("uniform", stats.uniform(25, 10)),
        ("normal", stats.norm(30, 5)),
        ("pareto", stats.pareto(3, 30 - 1.5 * 5 / 0.75**0.5, 5 / 0.75**0.5)),
    ],
)
def test_delay_quantiles(distribution, law):
    delays = np.ravel(verdicts(latency_ms=30, jitter_ms=5, distribution=distribution)) / 1000
    assert law.mean() == pytest.approx(30)
    assert stats.kstest(delays, law.cdf).pvalue > 0.001


def test_duplicates_and_reordering():
    found = verdicts(latency_ms=20, duplicate=0.1, reorder=0.25)
    assert np.mean([len(copies) == 2 for copies in found]) == pytest.approx(0.1, abs=0.006)
    assert np.mean([copies[0] == 0 for copies in found]) == pytest.approx(0.25, abs=0.009)


def test_a_slow_link_queues_up_to_its_limit_and_drops_the_rest():
    found = verdicts(1000, rate_kbit=50, limit=3)  # 20 ms for a message, and one comes every 10 ms
    assert found[:4] == [[20_000], [30_000], [40_000], [50_000]]
    assert max(found) == [60_000]
    assert sum(map(len, found)) == pytest.approx(500, abs=3)


def test_a_trace_is_played_in_a_loop():
    found = verdicts(30, replay_ms=(1.0, "lost", 3.5))
    start = found.index([1000])
    assert found[start : start + 27] == [[1000], [], [3500]] * 9


def test_rounds_that_a_link_sat_out_shift_nothing():
    faults = {"loss": 0.3, "burst_length": 4, "latency_ms": 9, "jitter_ms": 5}
    link, busy = Link(Faults(**faults), 7, 0, 1, 10.0, set()), verdicts(3000, **faults)
    for number in (0, 5, 6, 300, 2999):
        assert link.verdict(Packet(number, 125, number * 10.0, number * 10.0, 1.0)) == busy[number]


def test_a_loss_of_1_takes_everything_whatever_the_bursts(run):
    assert run({"steps": 2, "network.loss": 1}, "relay").summary["measured_loss"] == 1
