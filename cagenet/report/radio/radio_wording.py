"""What `cagenet radio` found, in words."""

from cagenet.engine.radio.slots import ms
from cagenet.phrases import counted
from cagenet.report.text.wording import number, percent
from cagenet.results.layout import Row

_BAR = 25


def verdict(found: Row) -> str:
    needed, fit, slot, period = (
        found[key] for key in ("rounds_needed", "rounds_that_fit", "slot_needed_ms", "period_ms")
    )
    share = f"{percent(found['delivery_wanted'])}% delivery"
    if len(found["phases"]) > 1:
        share += " in every phase"
    beyond = any(each["out_of_range"] for each in found["phases"])
    if not found["phases"]:
        return "The controller sent nothing in its first step."
    if slot is None and found["delivery_wanted"] == 1 and found["access"] != "tdma" and not beyond:
        return f'No slot gives {share}, since frames can collide in any. Ask for less, or set radio.access = "tdma".'
    if slot is None:
        return f"No slot that was tried, up to 999 s, gives {share}. A step takes {counted(needed, 'round')}."
    step = f"For {share} a slot must last {ms(1000 * slot)} ms. A step has {counted(needed, 'such slot')}"
    if found["compute_ms"]:
        step += f" and {ms(1000 * found['compute_ms'])} ms of computing"
    step += f", and so needs {ms(1000 * found['period_needed_ms'])} ms."
    if period is None:
        return f"{step}\nSet network.period_ms to see how many rounds fit in a period."
    if not fit:
        fits = "no round fits"
    elif fit == 1:
        fits = "1 round fits"
    else:
        fits = f"{fit:,} rounds fit"
    return f"At {share}, {fits} in {period_words(found)}, and the controller takes {needed:,}.\n{step}"


def period_words(found: Row) -> str:
    whole = f"the period of {found['period_ms']:g} ms"
    return f"{whole}, less {ms(1000 * found['compute_ms'])} ms of computing" if found["compute_ms"] else whole


def time_for_rounds_ms(found: Row) -> float:
    """The part of the period that computing leaves, or 0 without a period."""
    return float((found["period_ms"] or 0) - found["compute_ms"])


def fitting_delays(found: Row) -> dict[float, float]:
    """How late the commands act, by each slot of the curve in which a step fits in the period."""
    pairs = zip(found["curve_slots_ms"], found["curve_command_delays_ms"], strict=True)
    return {slot: delay for slot, delay in pairs if delay is not None and slot <= found["longest_slot_ms"]}


def phases_table(found: Row) -> tuple[list[str], list[list[str]]]:
    """Make a table with a row for the heaviest round of each phase."""
    header = ["phase", "rounds", "message", "frames", "airtime", "delivery", "slot needed", "fit"]
    return header, [
        [
            repr(each["phase"])[1:-1],
            f"{each['rounds']:,}",
            f"{each['bytes']:,} B",
            f"{each['frames']:,}",
            f"{number(each['airtime_ms'])} ms",
            f"{percent(each['delivery'])}%",
            "–" if each["slot_needed_ms"] is None else f"{ms(1000 * each['slot_needed_ms'])} ms",
            number(each["rounds_that_fit"]),
        ]
        for each in found["phases"]
    ]


def curve_table(found: Row) -> tuple[list[str], list[list[str]]]:
    """Make a table of delivery and delay by slot. Slots at either end that only repeat their neighbour are left out."""
    shares = list(map(min, zip(*(each["curve"] for each in found["phases"]), strict=True)))
    slots, delays, timed = found["curve_slots_ms"], fitting_delays(found), not found["why_no_delay"]
    shown = [(share, delays.get(slot)) for slot, share in zip(slots, shares, strict=True)]
    changes = [place for place in range(1, len(shown)) if shown[place] != shown[place - 1]] or [1]
    room, rows = round(1000 * time_for_rounds_ms(found)), []
    for slot, (share, delay) in list(zip(slots, shown, strict=True))[changes[0] - 1 : changes[-1] + 1]:
        row = [f"{slot:g} ms", number(room // round(1000 * slot) if found["period_ms"] else None)]
        if timed:
            row.append("overruns" if delay is None else f"{number(delay)} ms")
        rows.append([*row, f"{percent(share)}%", "#" * round(_BAR * share)])
    header = ["slot", "in a period", "command delay"] if timed else ["slot", "in a period"]
    return [*header, "delivery", "of the worst phase" if len(found["phases"]) > 1 else ""], rows


def facts(found: Row) -> list[tuple[str, str]]:
    rows = [("Radio", f"{counted(found['defenders'], 'defender')} on {found['kind']} with {found['access'].upper()}")]
    if phases := found["phases"]:
        sent = f"{counted(found['frames'], 'frame')} and {number(found['airtime_ms'])} ms of airtime"
        own = f"the scenario's slots of {ms(1000 * found['slot_ms'])} ms deliver {percent(found['delivery'])}%"
        if found["overruns"]:
            own += ", and outlast the period"
        rows.append(("Per step", f"{sent}; {own}"))
        rows.append(("Commands", _commands(found)))
        farthest = max(phases, key=lambda each: each["out_of_range"] / each["messages"])
        if farthest["out_of_range"]:
            beyond = f"{farthest['out_of_range']:,} of a round's {counted(farthest['messages'], 'message')}"
            rows.append(("Range", f"{beyond} cannot arrive in any slot, as the receiver starts out of range"))
        samples = min(each["samples"] for each in phases)
        method = f"each phase's heaviest round of the first step, played {samples:,} times or more for each slot"
        rows.append(("Method", f"{method}, at the starting positions and without the links' faults"))
    return rows + [("Note", note) for note in found["notes"]]


def _commands(found: Row) -> str:
    if found["why_no_delay"]:
        return f"they do not wait for the simulated slots: {found['why_no_delay']}"
    if found["overruns"]:
        return f"a step overruns the period in any slot above {ms(1000 * found['longest_slot_ms'])} ms"
    return f"in the scenario's slots they act {number(found['command_delay_ms'])} ms after the step's start, on average"
