"""Opening a trace of any kind.

A round trip becomes a one-way delay of half its time. Nothing in it shows which way a lost request was
lost, so every loss is kept: the worst case, and up to twice the true one-way loss.
"""

import re
import statistics
from typing import Literal

from cagenet.inputs.contents import read_contents, refuse_other_formats
from cagenet.inputs.traces import pings
from cagenet.inputs.traces.delay_tables import read_delay_table
from cagenet.inputs.user_file import MisfitError, UserFile

_WHAT_IS_READ = "a trace is the output of ping or fping, or a table with a column such as delay_ms or rtt_ms"
_PINGS = {pings.FPING: pings.read_fping, pings.UNIX: pings.read_unix, pings.WINDOWS: pings.read_windows}


def read_trace(file: UserFile, round_trip: bool | None) -> list[float | Literal["lost"]]:
    """One-way delays in milliseconds."""
    with file.blamed():
        text = read_contents(file)
        read_ping = next((read for mark, read in _PINGS.items() if mark.search(text[:100_000])), None)
        if read_ping:
            samples, says_round_trip = read_ping(pings.numbered_lines(text), file), True
        elif re.match(r"\s*(\[\s*)?[{<]", text):
            raise MisfitError(f"looks like JSON or XML, which is not read; {_WHAT_IS_READ}")
        else:
            refuse_other_formats(text, _WHAT_IS_READ)
            samples, says_round_trip = read_delay_table(text, file)
    halve = says_round_trip if round_trip is None else round_trip
    delays = [sample / (1 + halve) for sample in samples if sample is not None]
    file.note(
        f"{len(delays)} of {len(samples)} arrived ({100 - 100 * len(delays) / len(samples):.3g}% lost)"
        + (f", with a median one-way delay of {statistics.median(delays):.4g} ms" if delays else "")
        + ("; round trips are halved, and every loss is kept" if halve else "")
    )
    if 0 in delays and not read_ping:
        file.note(f"delays of 0 arrive at once, and are no losses: {delays.count(0)}")
    return ["lost" if sample is None else sample / (1 + halve) for sample in samples]
