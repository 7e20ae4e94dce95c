"""The traffic accounts: senders' and receivers' counts, put together for each directed link."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from operator import add

import numpy as np

from cagenet.engine.nodes.messages import Clock, Report, Tally
from cagenet.network.radio.fates import LOSSES
from cagenet.network.topology.graph import Edge
from cagenet.scenario.schema import Row

COUNTS = ("sent", "delivered", "dropped", "late", "duplicates", "bytes")
_QUANTILES = {"min": 0.0, "p50": 0.5, "p90": 0.9, "p95": 0.95, "p99": 0.99, "max": 1.0}


class Delays:
    """A histogram of delays to three significant digits, so that memory does not grow with the run."""

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self._recent: list[int] = []

    def extend(self, delays: list[int]) -> None:
        self._recent += delays
        if len(self._recent) > 500:
            self._fold()

    def quantiles(self) -> Row:
        self._fold()
        if not self._bins:
            return {}
        delays, counts = np.array(sorted(self._bins.items())).T
        below = np.cumsum(counts)
        found = delays[np.searchsorted(below, np.array(list(_QUANTILES.values())) * below[-1])] / 1000
        return {f"delay_{name}_ms": delay for name, delay in zip(_QUANTILES, found.tolist(), strict=True)}

    def _fold(self) -> None:
        delays = np.maximum(np.array(self._recent, dtype=np.int64), 0)
        unit = 10 ** np.maximum(np.log10(delays + 0.5).astype(np.int64) - 2, 0)
        self._bins.update(((delays + unit // 2) // unit * unit).tolist())
        self._recent = []


class Traffic:
    def __init__(self, clock: Clock) -> None:
        self._real = clock == "real"
        self._totals: dict[Edge, tuple[int, ...]] = {}
        self._delays: dict[Edge, Delays] = defaultdict(Delays)
        self._clock_offsets: dict[Edge, int] = {}

    def enter(self, step: int, reports: Mapping[int, Report]) -> tuple[Row, list[Row]]:
        """A step's totals, and a row for each link on which something did not get through."""
        tallies = {(node, tally.neighbour): tally for node in sorted(reports) for tally in reports[node].tallies}
        entries = {}
        for (node, neighbour), tally in tallies.items():
            theirs = tallies.get((neighbour, node))
            entries[node, neighbour] = self._counts(tally, theirs)
            if theirs is None and tally.delays:  # it died in this step, and its own counts with it
                heard = tally.delivered + tally.late + tally.rejected
                entries[neighbour, node] = (heard, tally.delivered, tally.rejected, tally.late, 0, 0)
            delays = self._without_offset((neighbour, node), tally, theirs) if self._real else tally.delays
            self._delays[neighbour, node].extend(delays)
        losses: list[Row] = []
        for link, counts in entries.items():
            before = self._totals.get(link)
            self._totals[link] = counts if before is None else tuple(map(add, before, counts))
            if counts[2] or counts[3]:
                losses.append({"k": step, "from": link[0], "to": link[1], "dropped": counts[2], "late": counts[3]})
        sums = map(sum, zip([0] * len(COUNTS), *entries.values(), strict=True))
        return dict(zip(COUNTS, sums, strict=True)), losses

    def totals(self) -> dict[str, int]:
        return {name: sum(counts[place] for counts in self._totals.values()) for place, name in enumerate(COUNTS)}

    def links(self) -> Iterator[Row]:
        for link, counts in sorted(self._totals.items()):
            row: Row = {"from": link[0], "to": link[1], **dict(zip(COUNTS, counts, strict=True))}
            yield row | self._delays[link].quantiles()

    def _counts(self, sender: Tally, receiver: Tally | None) -> tuple[int, ...]:
        if receiver is None:
            delivered, dropped, late = 0, sender.sent - sender.abandoned, sender.abandoned
        else:
            delivered, dropped = receiver.delivered, sender.dropped + receiver.rejected
            # The receiver never sees those for a round that it did not enter, nor those that a real network holds.
            late = sender.sent - dropped - delivered
        return sender.sent, delivered, dropped, late, sender.duplicates, sender.bytes

    def _without_offset(self, link: Edge, receiver: Tally, sender: Tally | None) -> list[int]:
        """Remove the clocks' offset as NTP does, which takes the fastest message each way to be equally fast."""
        if receiver.transit is None:
            return []
        if sender is not None and sender.transit is not None:
            self._clock_offsets[link] = (receiver.transit - sender.transit) // 2
        offset = self._clock_offsets.get(link, receiver.transit)
        return [delay - offset for delay in receiver.delays]


def talk(reports: Mapping[int, Report]) -> dict[Edge, int]:
    """For each link that was used, the rounds that its sender took."""
    tallies = ((node, tally) for node, report in reports.items() for tally in report.tallies)
    return {(node, tally.neighbour): reports[node].rounds for node, tally in tallies if tally.sent}


def radio_counts(reports: Mapping[int, Report]) -> Row:
    """A step's columns on a radio."""
    airtimes = [frame.airtime for report in reports.values() for frame in report.frames]
    lost = {cause: sum(report.lost_on_radio.get(cause, 0) for report in reports.values()) for cause in LOSSES}
    return {"frames": len(airtimes), "airtime_ms": sum(airtimes) / 1000} | lost


def frames(step: int, reports: Mapping[int, Report]) -> list[Row]:
    """The trace of the channel."""
    rows: list[Row] = [
        {"k": step, "round": frame.round, "from": node, "bytes": frame.size}
        | {"start_ms": frame.start / 1000, "end_ms": (frame.start + frame.airtime) / 1000}
        for node in sorted(reports)
        for frame in reports[node].frames
    ]
    return sorted(rows, key=lambda row: row["start_ms"])


def phases(step: int, reports: Mapping[int, Report]) -> list[Row]:
    totals: dict[str, tuple[int, int, int]] = {}
    for node in sorted(reports):
        for phase, (rounds, sent, size) in reports[node].phases.items():
            most, all_sent, all_size = totals.get(phase, (0, 0, 0))
            totals[phase] = max(most, rounds), all_sent + sent, all_size + size
    return [
        {"k": step, "phase": phase, "rounds": rounds, "sent": sent, "bytes": size}
        for phase, (rounds, sent, size) in totals.items()
    ]


def messages(step: int, reports: Mapping[int, Report]) -> list[Row]:
    """The trace: each departure, with its arrival if the receiver saw one."""
    arrivals = {(each.round, each.sender, node): each for node, report in reports.items() for each in report.arrivals}
    rows: list[Row] = []
    for sender in sorted(reports):
        for departure in reports[sender].departures:
            arrival = arrivals.get((departure.round, sender, departure.receiver))
            unseen = "late" if departure.receiver in reports else "dropped"
            rows.append(
                {
                    "k": step,
                    "round": departure.round,
                    "phase": departure.phase,
                    "from": sender,
                    "to": departure.receiver,
                    "sent_ms": departure.time / 1000,
                    "arrival_ms": None if arrival is None else arrival.time / 1000,
                    "fate": departure.fate or (unseen if arrival is None else arrival.fate),
                    "bytes": departure.size,
                    "copies": departure.copies,
                    "cause": departure.cause,
                }
            )
    return sorted(rows, key=lambda row: row["round"])
