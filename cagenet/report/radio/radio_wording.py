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
    step += f", and so needs {ms(1000 * found['period_needed_ms'])} ms."
    if period is None:
        return f"{step}\nSet network.period_ms to see how many rounds fit in a period."
    if not fit:
        fits = "no round fits"
    elif fit == 1:
        fits = "1 round fits"
    else:
        fits = f"{fit:,} rounds fit"
    return f"At {share}, {fits} in the period of {period:g} ms, and the controller takes {needed:,}.\n{step}"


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
    """Make a table of delivery by slot. Slots at either end that only repeat their neighbour are left out."""
    shares = list(map(min, zip(*(each["curve"] for each in found["phases"]), strict=True)))
    changes = [place for place in range(1, len(shares)) if shares[place] != shares[place - 1]] or [1]
    period, rows = round(1000 * (found["period_ms"] or 0)), []
    for slot, share in list(zip(found["curve_slots_ms"], shares, strict=True))[changes[0] - 1 : changes[-1] + 1]:
        rounds = number(period // round(1000 * slot) if period else None)
        rows.append([f"{slot:g} ms", rounds, f"{percent(share)}%", "#" * round(_BAR * share)])
    over_bars = "of the worst phase" if len(found["phases"]) > 1 else ""
    return ["slot", "in a period", "delivery", over_bars], rows


def facts(found: Row) -> list[tuple[str, str]]:
    rows = [("Radio", f"{counted(found['defenders'], 'defender')} on {found['kind']} with {found['access'].upper()}")]
    if phases := found["phases"]:
        sent = f"{counted(found['frames'], 'frame')} and {number(found['airtime_ms'])} ms of airtime"
        own = f"the scenario's slots of {ms(1000 * found['slot_ms'])} ms deliver {percent(found['delivery'])}%"
        if found["overruns"]:
            own += ", and outlast the period"
        rows.append(("Per step", f"{sent}; {own}"))
        farthest = max(phases, key=lambda each: each["out_of_range"] / each["messages"])
        if farthest["out_of_range"]:
            beyond = f"{farthest['out_of_range']:,} of a round's {counted(farthest['messages'], 'message')}"
            rows.append(("Range", f"{beyond} cannot arrive in any slot, as the receiver starts out of range"))
        samples = min(each["samples"] for each in phases)
        method = f"each phase's heaviest round of the first step, played {samples:,} times or more for each slot"
        rows.append(("Method", f"{method}, at the starting positions and without the links' faults"))
    return rows + [("Note", note) for note in found["notes"]]
