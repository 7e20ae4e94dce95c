"""What a step costs on a radio, before any run."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cagenet.api.running.sources import PathLike, load_plugins
from cagenet.engine.radio.capacity import RadioCapacity
from cagenet.errors import InputError, as_ours
from cagenet.inputs.scenarios import Source, load_with_notes
from cagenet.network.radio.kinds import KINDS, hardware_of
from cagenet.notes import Note, texts
from cagenet.phrases import listed
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.lookup import KEYS, lies_in, removable, uses_radio, why_idle
from cagenet.scenario.schema import Fraction, Row, Scenario

_FINEST = 0.999


def radio(
    scenario: Source = "paper",
    overrides: Mapping[str, Any] | None = None,
    *,
    delivery: float = 0.9,
    out: PathLike | None = None,
    plugins: Iterable[PathLike] = (),
) -> Row:
    """Return what a step costs on the scenario's radio, and how many rounds fit in the period at that `delivery`.

    The messages, the graph and the positions are those of a first step without faults. `out` is a PNG, SVG
    or PDF file for the picture of delivery, and of how late the commands act, against the slot's length.
    """
    if not (wanted := convert(Fraction, to_table(delivery), "delivery")):
        raise InputError("delivery = 0: expected a fraction above 0")
    load_plugins(plugins)
    loaded, notes = load_with_notes(scenario, overrides or {})
    if not uses_radio(loaded):
        reason = why_idle(loaded, "radio.kind") or f"set it to one of {', '.join(KINDS)}"
        raise InputError(f"radio.kind: this scenario uses no radio; {reason}")
    if _FINEST < wanted < 1 and hardware_of(loaded.radio).access != "tdma":
        raise InputError(f"delivery = {wanted}: losses that rare cannot be measured; ask for {_FINEST} at most")
    if out is not None:
        from cagenet.report.radio.radio_figure import check_name, save_delivery

        check_name(Path(out))
    try:
        with np.errstate(all="ignore"):
            capacity = RadioCapacity(loaded, wanted)
            found = capacity.facts() | {"notes": texts(notes + capacity.notes() + _left_out(loaded))}
    except Exception as error:
        raise as_ours(error) from None
    if out is not None:
        save_delivery(found, Path(out))
    return found


def _left_out(scenario: Scenario) -> list[Note]:
    """The faults of the links, which come on top of the radio's own."""
    keys = [key for key in removable(scenario) if KEYS[key].role == "fault" and lies_in(key, "network")]
    if not keys:
        return []
    return [Note(f"these figures leave out {listed(keys)}, so a run may hear less, and act later", key=keys[0])]
