"""What a column's heading, or an attribute's name, means. Graphs, traces and points all ask here.

A *judge* takes a heading and gives its rank as a column of one kind, the lower the better, or None if it is not one.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

Rank = tuple[int, ...]
Judge = Callable[[str], Rank | None]


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(words(text))


@lru_cache(1024)
def words(heading: str) -> tuple[str, ...]:
    """`Delay (ms)`, `delayMs`, `delayms` and `delay_ms` are all the same heading. Accents do not count."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", heading) if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|['’]s\b", " ", bare).lower().replace("%", " percent ")
    spaced = re.sub(r"(avg|mean|min|max|std)(?=latency|delay|rtt|jitter)", r"\1 ", spaced)
    spaced = re.sub(r"(latency|delay|rtt|jitter)(?=[mun]s(?![a-z]))", r"\1 ", spaced)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced))


MILLISECONDS = {
    spelling: size
    for spellings, size in (
        ("ns nsec nanos nanosecond nanoseconds", 1e-6),
        ("us μs usec usecs μsec micros microsecond microseconds mikrosekunden мкс 微秒", 1e-3),
        ("ms msec msecs millis millisec millisecond milliseconds millisekunden мс 毫秒", 1.0),
        ("s sec secs second seconds sek sekunden secondes segundos с сек 秒", 1e3),
    )
    for spelling in spellings.split()
}
LENGTHS = vocabulary("m cm mm km ft meter meters metre metres")
PERCENT = vocabulary("percent pct perc percentage prozent")
SHARES = PERCENT | vocabulary("rate ratio fraction frac probability prob")
UNITS = LENGTHS | SHARES | set(MILLISECONDS) | vocabulary("db dbm bytes bps kbps mbps kbit mbit hz")
NUMBERING = vocabulary("no nr num number id idx index count counter")
NODES = vocabulary("node id name vertex host hostname ip mac addr address drone uav agent robot router endpoint knoten")
TOTALS = vocabulary("total totals sum summe gesamt somme suma итого 合计")
STATISTICS = TOTALS | vocabulary("mean average avg median min minimum max maximum std stdev count all mittelwert")
FAILED = vocabulary(
    "lost loss timeout timedout timed drop dropped fail failed failure error unreachable down missed missing expired "
    "verloren zeitüberschreitung perdu perdido"
)
ARRIVED = vocabulary("ok success successful succeeded received recv delivered reply replied arrived up alive reachable")

_ROUND_TRIP = vocabulary("rtt srtt roundtrip trip ping")
_ONE_WAY = vocabulary(
    "latency delay owd latenz verzögerung verzoegerung laufzeit latence délai retard latencia retardo atraso latenza "
    "ritardo задержка 延迟 时延 遅延"
)
_LOSS = vocabulary("loss packetloss lossrate plr verlust paketverlust perte pertes pérdida perda perdita потери 丢包率")
_DELIVERY = vocabulary("pdr prr tq lq nlq delivery reliability")
_PHRASES = {
    "link quality": "lq",
    "(success|reception) (rate|ratio)": "pdr",
    "lat(?= ms| us)": "latency",
    "(drop|packet error) rate": "loss",
    "round trip": "roundtrip",
}
_MEAN, _MEDIAN = vocabulary("mean avg average ave mittel mittelwert moyenne media"), vocabulary("median")
_EXTREME = vocabulary("min minimum max maximum best worst peak last percentile p q")
_SPREAD = vocabulary("std stdev stddev sd dev deviation mdev sigma var variance variation iqr range ci sem err stderr")
_SOMETHING_ELSE = NUMBERING | vocabulary(
    "seq sequence size bytes samples timestamp date budget limit threshold deadline timeout interval burst model "
    "distribution type class unit units status db dbm"
)
NO_TIME = vocabulary("ticks slots cycles steps rounds hops frames score rank factor")
RADIO = vocabulary("rssi snr signal strength power throughput bandwidth jitter temperature")
_MOTION = vocabulary("speed heading angle yaw range bearing lat latitude lon longitude north east")
_NO_PROSE = UNITS | _SOMETHING_ELSE | _LOSS | _DELIVERY | NO_TIME | RADIO | _MOTION
_FORWARD, _BACK = vocabulary("forward fwd ab uv ij nlq"), vocabulary("reverse rev backward back bwd ba vu ji")
_FILLERS = vocabulary("in one way oneway link edge packet pkt time network net measured value e 2 end to")
_KNOWN = _FILLERS | UNITS | _MEAN | _MEDIAN | _EXTREME | _SPREAD | _FORWARD | _BACK | {"source", "target"}


@dataclass(frozen=True)
class Measure:
    """A measure is a quantity that a link has. It judges the headings that may stand for it."""

    names: frozenset[str]
    derived: frozenset[str] = frozenset()
    """These are words for something from which it follows: a round trip for a delay, a delivery ratio for a loss."""
    unless: frozenset[str] = frozenset()

    def __call__(self, heading: str, way: int | None = None) -> Rank | None:
        """A plain heading beats one with strange words. A mean beats a median, and both beat a minimum."""
        parts = _terms(heading)
        is_one = parts & (self.names | self.derived) and not parts & (_SOMETHING_ELSE | self.unless)
        if not is_one or way not in (None, _direction(parts)):
            return None
        extreme = bool(parts & _EXTREME) and "50" not in parts
        strange = bool(parts - _KNOWN - self.names - self.derived - {"50"})
        statistic = 2 if parts & {"median", "50"} else bool(parts & _MEAN)
        return extreme, strange and not extreme, self.is_derived(heading), statistic, parts & UNITS == set()

    def is_derived(self, heading: str) -> bool:
        parts = _terms(heading)
        return bool(parts & self.derived) and not parts & {"way", "oneway", "owd"}


LATENCY = Measure(_ONE_WAY, _ROUND_TRIP, _SPREAD | _LOSS | PERCENT | {"jitter", "rate"})
JITTER = Measure(frozenset({"jitter"}), unless=frozenset({"buffer"}))
LOSS = Measure(_LOSS, _DELIVERY, _SPREAD | MILLISECONDS.keys() | _ONE_WAY | {"path", "return", "insertion", "time"})


@lru_cache(1024)
def _terms(heading: str) -> frozenset[str]:
    text = " ".join(words(heading))
    for phrase, term in _PHRASES.items():
        text = re.sub(rf"\b{phrase}\b", term, text)
    return frozenset(text.split())


def one_of(names: str, extras: Iterable[str] = ()) -> Judge:
    """Return the judge of headings that have one of `names`, and no other words than `extras`."""
    wanted = vocabulary(names)
    allowed = wanted | set(extras)
    return lambda heading: () if wanted & set(words(heading)) and allowed >= set(words(heading)) else None


def mentions(names: frozenset[str]) -> Judge:
    return lambda heading: () if names.intersection(words(heading)) else None


TIME = one_of("t time timestamp stamp zeit epoch frame", {*MILLISECONDS, "header", "elapsed"})
ROW_LABEL = one_of("id idx index no nr row key unnamed", NUMBERING | {"0", "name", "link", "edge"})


def verdict(text: str) -> bool | None:
    """Return whether words such as `ok`, `timed out` or `no reply` say that something arrived."""
    parts = set(words(text[:100])) if any(map(str.isalpha, text)) else set()
    denied = bool(parts & {"no", "not"})
    if parts & (FAILED | ARRIVED | ({"answer", "response"} if denied else set())):
        return bool(parts & FAILED) == denied
    return None


def _direction(parts: frozenset[str]) -> int:
    """Return 1 from an edge's source to its target, -1 back, and 0 for both.

    A mesh's `source_tq` is the source's way out.
    """
    ends = parts if parts & _DELIVERY else set()
    forward, back = bool(parts & _FORWARD or "source" in ends), bool(parts & _BACK or "target" in ends)
    if forward == back:
        return 0
    return 1 if forward else -1


def unit_of(heading: str) -> float | None:
    """Return the heading's unit of time, in milliseconds."""
    return next((MILLISECONDS[word] for word in words(heading) if word in MILLISECONDS), None)


def stated_unit(remarks: str) -> str:
    """Return the unit of a title or comment such as `delays in seconds` or `RTT (us)`, if it has just one."""
    pattern = r"(?i)\b(?:delays?|latenc\w+|rtts?|times?|values?|units?)\b[^\d\n]{0,30}?(?:\bin |[(\[:=] ?)(\w+)"
    units = {word for found in re.findall(pattern, remarks[:5000]) for word in words(found) if word in MILLISECONDS}
    return units.pop() if len(units) == 1 else ""


def names_round_trips(remarks: str) -> bool:
    parts = _terms(remarks[:5000])
    return bool(parts & (_ROUND_TRIP | {"rtts", "roundtrips"})) and not parts & {"way", "oneway", "halved", "half"}


def is_title(text: str) -> bool:
    """Return whether some words above a table are prose, and name no unit or other quantity."""
    parts = words(text[:500])
    return any(len(word) > 3 for word in parts) and not set(parts) & _NO_PROSE


def is_units(cells: Iterable[str]) -> bool:
    """Return whether a row gives units, as in `-,ms,%`."""
    found = [words(cell) for cell in cells]
    short = all(len(parts) <= 3 and not any(word.isdigit() for word in parts[:1]) for parts in found)
    return short and any(parts and parts[0] in UNITS for parts in found)
