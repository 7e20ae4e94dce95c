"""The load on a run's radio, beside the loads at which real radios of 802.15.4 delivered less than the model does."""

from cagenet.notes import Note
from cagenet.scenario.schema import Radio

DELIVERED = {13: 0.98, 34: 0.97, 64: 0.95, 100: 0.84, 176: 0.56, 289: 0.32}
"""The share that the w-iLab.2 testbed delivered, by the frames a second from all. docs/radio.md has the credit."""

_AGREES_UP_TO = 64


def load_notes(radio: Radio, frames_per_second: float) -> list[Note]:
    """The text leaves the load out, so that all the runs of a sweep have the same note."""
    if radio.kind != "802.15.4" or frames_per_second <= _AGREES_UP_TO:
        return []
    least, *_, most = (load for load in DELIVERED if load > _AGREES_UP_TO)
    text = (
        f"real radios may lose more: the team has over {_AGREES_UP_TO} frames a second to send, where a testbed of "
        f"802.15.4 delivered less than this model ({DELIVERED[least]:.0%} at {least} a second, {DELIVERED[most]:.0%} "
        f"at {most}); network.loss can allow for that"
    )
    return [Note(text, key="radio.kind")]
