"""Opening a trace of any kind."""

import re
import statistics
from typing import Literal

from cagenet.inputs import contents, objects
from cagenet.inputs.traces import delay_tables, pings
from cagenet.inputs.user_file import MisfitError, UserFile


def read_trace(file: UserFile, round_trip: bool | None) -> list[float | Literal["lost"]]:
    """Return one-way delays in milliseconds.

    A round trip does not show which way it was lost, so every loss is kept.
    """
    with file.blamed("delay_ms 4.2 lost 5.1"):
        if file.given is not None:
            samples, says_round_trip = delay_tables.read_delays(objects.as_table(file, "delay_ms"))
        elif (replies := pings.read_pings(text := contents.read_contents(file), file)) is not None:
            samples, says_round_trip = replies, True
        elif re.match(r"\s*(\[\s*)?[{<]", text):
            raise MisfitError("looks like JSON or XML, which is not read")
        else:
            contents.refuse_other_formats(text)
            samples, says_round_trip = delay_tables.read_delays(delay_tables.find_delay_table(text, file))
        if not samples:
            raise MisfitError("has no line with an icmp_seq or a time, so no replies to play")
    halve = says_round_trip if round_trip is None else round_trip
    delays = [sample / (1 + halve) for sample in samples if sample is not None]
    file.note(
        f"{len(delays)} of {len(samples)} arrived ({100 - 100 * len(delays) / len(samples):.3g}% lost)"
        + (f", with a median one-way delay of {statistics.median(delays):.4g} ms" if delays else "")
        + ("; round trips are halved, and every loss is kept" if halve else "")
    )
    if 0 in delays:
        file.note(f"delays of 0 arrive at once, and are no losses: {delays.count(0)}")
    return ["lost" if sample is None else sample / (1 + halve) for sample in samples]
