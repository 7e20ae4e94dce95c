"""A column such as `pdr` gives the share that arrived of many messages. A trace has a row for each, and no use for it.

To play such a table as it stands would drop its losses in silence.
"""

from collections.abc import Iterable

from cagenet.inputs.tables.columns import Table
from cagenet.inputs.tables.headings import ARRIVED, FAILED, LOSS, PERCENT, SHARES, one_of, verdict, vocabulary, words
from cagenet.inputs.tables.sheets import as_number
from cagenet.inputs.traces.sessions import Samples
from cagenet.inputs.user_file import MisfitError

_ERROR_RATE = one_of("per fer", SHARES | {"avg", "mean"})
_OTHER_UNITS = vocabulary("bps kbps mbps gbps bit kbit mbit hz fps pps")
_OF_MESSAGES = (SHARES | ARRIVED | FAILED) - {"error", "up", "down"} | vocabulary(
    "packet packets pkt pkts frame frames message messages msg msgs link tx rx send sent ack crc ping echo request "
    "transmission uplink downlink no not answer response avg mean average window rolling total in of "
    "radio wifi network net udp data telemetry mavlink"
)
"""With any other word, a heading is about something else, as a drop in voltage or a bit's error is."""
_SCORES = vocabulary("quality lq nlq tq reliability")  # a driver may log one beside each message, on any scale


def refuse_loss_shares(table: Table, places: Iterable[int], samples: Samples) -> None:
    """It is only a warning if the column may be a setting or a score, or the rows have losses of their own."""
    if table.declines("lost", "received"):
        return
    played = samples.count(None) / len(samples)
    for place in places:
        name, shares = table.names[place], _lost_shares(table.headings[place], table.column(place))
        is_flag = played > 0 and set(shares) <= {0, 1}
        if not any(shares) or is_flag or (played > 0 and abs(shares[-1] - played) < 0.01):  # or the share so far
            continue
        advice = f'to play the delays alone, set {table.key("lost")} = "none"'
        if not played and len(set(shares)) > 1 and _SCORES.isdisjoint(words(table.headings[place])):
            raise MisfitError(f"{name} tells of losses, but a trace has one row for each message; {advice}")
        mean = sum(shares) / len(shares)
        table.file.warn(f"{name} tells of a mean loss of {mean:.3g}, which is not played; network.loss can add it")


def _lost_shares(heading: str, cells: list[str]) -> list[float]:
    """Return the share lost in each row that gives one, or none if the column holds something else."""
    says_arrived, parts = verdict(heading), set(words(heading))
    if parts & _OTHER_UNITS:  # such as a delivery rate in kbit/s
        return []
    if LOSS(heading) is not None:
        says_arrived = LOSS.is_derived(heading)
    elif _ERROR_RATE(heading) is not None:
        says_arrived = False
    elif says_arrived is None or not parts & SHARES or not parts <= _OF_MESSAGES:
        return []
    numbers = [number for cell in cells if (number := as_number(cell.rstrip("% "))) is not None and number >= 0]
    in_percent = parts & PERCENT or any(cell.endswith("%") for cell in cells)
    if not numbers or max(numbers) > 100 or (max(numbers) > 1 and parts & _SCORES and not in_percent):
        return []
    whole = 100 if in_percent or max(numbers) > 1 else 1
    return [1 - number / whole if says_arrived else number / whole for number in numbers]
