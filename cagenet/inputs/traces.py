"""Measured delays and losses: the output of ping, or a table.

A round trip becomes a one-way delay of half its time. Nothing in it shows which way a lost request was
lost, so every loss is kept: the worst case, and up to twice the true one-way loss.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from cagenet import limits
from cagenet.errors import InputError
from cagenet.inputs.quantities import milliseconds
from cagenet.inputs.sheets import Line, Sheet, as_number, read_sheet, words
from cagenet.inputs.text import read_text

Samples = list[float | None]
Note = Callable[[str], None]

_SEQUENCE = re.compile(r"\b(?:icmp_seq[= ]|icmp_req=|seq=)(\d{1,9})\b")
_TIME = re.compile(r"\btime[=<](\d{1,9}(?:[.,]\d+)?) ?ms")
_WRAP = 2**16
_DELAY_WORDS = {"delay", "latency", "rtt", "owd", "ping", "roundtrip", "trip"}
_LOST_CELLS = {"", "lost", "loss", "timeout", "dropped", "drop", "nan", "na", "n/a", "none", "null", "inf", "-", "-1"}
_YES = {"1", "1.0", "true", "yes", "y", "t"}
_NO = {"0", "0.0", "false", "no", "n", "f"}


def read_trace(path: Path, round_trip: bool | None, note: Note) -> list[float | Literal["lost"]]:
    """One-way delays in milliseconds."""
    text = re.sub(r"\x1b\[[\d;]*m", "", read_text(path))  # a terminal's colours
    if re.search(r"^PING|bytes from", text, re.MULTILINE):
        samples, says_round_trip = _ping(path, text), True
    else:
        samples, says_round_trip = _table(read_sheet(path, text), note)
    halve = says_round_trip if round_trip is None else round_trip
    arrived = sum(sample is not None for sample in samples)
    note(f"{arrived} of {len(samples)} arrived" + ("; round trips are halved, and every loss is kept" if halve else ""))
    return ["lost" if sample is None else sample / (1 + halve) for sample in samples]


def _ping(path: Path, text: str) -> Samples:
    samples: Samples = []
    for session in re.split(r"^(?=PING)", text, flags=re.MULTILINE):
        times = _replies(session)
        # Linux counts from 1; macOS and BusyBox, which print this header, from 0.
        first = 0 if 0 in times or re.match(r"PING6\(|PING .*\): \d+ data bytes", session) else 1
        first = first if session.startswith("PING") else min(times, default=0)
        count = max(times, default=first - 1) - first + 1
        sent = re.search(r"^(\d{1,9}) packets transmitted", session, re.MULTILINE)
        if sent and session.startswith("PING"):
            count = max(count, int(sent[1]))
        _check_length(path, len(samples) + count)
        samples += (times.get(first + place) for place in range(count))
    if not samples:
        raise InputError(f"{path}: has no line with an icmp_seq, as ping prints on Linux and macOS")
    return samples


def _replies(session: str) -> dict[int, float | None]:
    """By request. A reply may come twice, out of order, or after its timeout was printed."""
    times: dict[int, float | None] = {}
    latest = None
    for line in session.split("\n"):
        if sequence := _SEQUENCE.search(line):
            number = int(sequence[1])
            latest = number = number if latest is None else number + round((latest - number) / _WRAP) * _WRAP
            if times.get(number) is None:
                time = _TIME.search(line)
                times[number] = as_number(time[1]) if time else None
    return times


def _table(sheet: Sheet, note: Note) -> tuple[Samples, bool]:
    header, lines = _find_header(sheet)
    headings = [set(words(cell)) for cell in header]

    def column(wanted: set[str]) -> int | None:
        return next((place for place, heading in enumerate(headings) if heading & wanted), None)

    delay = column(_DELAY_WORDS)
    if delay is None:
        delay = _only_delay_column(sheet, lines)
        if header and headings[delay] & {"seq", "sequence", "index", "timestamp"}:
            raise InputError(f"{sheet.path}: has no column of delays; head it delay_ms, or rtt_ms for round trips")
    heading = header[delay] if header else "the delay"
    lost, arrived = column({"lost", "loss", "dropped", "drop"}), column({"received", "delivered", "success", "ok"})
    sequence = column({"seq", "sequence"})
    if sheet.blank and all(len(line.cells) == 1 for line in lines):
        _refuse_stray_blanks(sheet, lines)
    samples: dict[int, float | None] = {}
    for place, line in enumerate(lines):
        cell = line.cell(delay)
        gone = cell.lower() in _LOST_CELLS or as_number(cell) == -1
        gone |= lost not in (None, delay) and line.cell(lost or 0).lower() in _YES | {"lost"}
        gone |= arrived not in (None, delay) and line.cell(arrived or 0).lower() in _NO
        if not gone and "," in cell and as_number(cell) is not None:
            cell = str(sheet.value(line, delay))
        number = place if sequence is None else int(sheet.value(line, sequence))
        if number in samples:
            raise InputError(f"{sheet.where(line)}: repeats the sequence number {number}; keep one link's rows")
        samples[number] = None if gone else milliseconds(cell, heading, sheet.where(line), note)
    _check_length(sheet.path, max(samples) - min(samples) + 1)
    round_trip = bool(set(words(heading)) & {"rtt", "ping", "roundtrip", "trip"})
    return [samples.get(number) for number in range(min(samples), max(samples) + 1)], round_trip


def _find_header(sheet: Sheet) -> tuple[list[str], list[Line]]:
    def is_data(line: Line) -> bool:
        return any(cell[:1].isdigit() or as_number(cell) is not None for cell in line.cells[:2]) or all(
            cell.lower() in _LOST_CELLS for cell in line.cells
        )

    def is_header(cells: list[str]) -> bool:
        return any(_DELAY_WORDS & set(words(cell)) for cell in cells)

    top = sheet.lines[:20]
    start = next((place for place, line in enumerate(top) if is_data(line)), len(top))
    named = [place for place, line in enumerate(top[:start]) if is_header(line.cells)]
    start = named[-1] + 1 if named and start == len(top) else start
    header = top[start - 1].cells if start else sheet.caption if is_header(sheet.caption) else []
    if start == len(sheet.lines):
        raise InputError(f"{sheet.path}: is neither the output of ping nor a table of delays")
    lines = sheet.lines[start:]
    if header and max(len(line.cells) for line in lines) > len(header):
        raise InputError(f"{sheet.where(lines[0])}: the rows have more cells than the header above them")
    return header, lines


def _only_delay_column(sheet: Sheet, lines: list[Line]) -> int:
    width = max(len(line.cells) for line in lines)
    first = [as_number(line.cells[0]) for line in lines]
    rising = len(lines) > 2 and None not in first and first == sorted(set(first), key=lambda value: value or 0)
    if width == 1 or (width == 2 and rising):
        return width - 1
    raise InputError(f"{sheet.path}: which column holds the delays? Head it delay_ms, or rtt_ms for round trips")


def _refuse_stray_blanks(sheet: Sheet, lines: list[Line]) -> None:
    between = [number for number in sheet.blank if number > lines[0].number]
    if 0 < len(between) < len(lines) - 1:
        raise InputError(f"{sheet.path}, line {between[0]}: is empty; write lost for a loss, or remove the line")


def _check_length(path: Path, count: int) -> None:
    if count > limits.TABLE_ROWS:
        raise InputError(f"{path}: covers more messages than the limit of {limits.TABLE_ROWS:,}")
