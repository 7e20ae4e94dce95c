"""Advice on a choice that does not exist, and on a point of the wrong size."""

import re
from collections.abc import Sequence

from cagenet.phrases import suggest

_OTHER_NAMES = {
    "wifi": r"80211|wifi|wlan",
    "802.15.4": r"802154|zigbee|thread|6lowpan|xbee",
    "esp-now": r"^esp",
    "crazyflie": r"crazy|nrf",
}
"""These match a radio's other names, once all but letters and digits is left out."""


def for_unknown_choice(word: str, choices: Sequence[str]) -> str:
    """Numbers that look alike name different standards, so only a word can be a misspelling."""
    bare = re.sub(r"[\W_]", "", word[:100].lower())
    for choice, names in _OTHER_NAMES.items():
        if choice in choices and re.search(names, bare):
            return f"did you mean {choice}?"
    if re.search(r"\d", bare):
        return f"choose from {', '.join(choices)}"
    return suggest(word, choices)


def for_wrong_dimension(size: int, dimension: int) -> str:
    """Say what is wrong with a point of `size` numbers."""
    has = f"has {size} coordinates" if size != 1 else "has 1 coordinate"
    if dimension == 3:
        return f"{has}, but the scenario has three dimensions; give x, y and z"
    advice = "drop the third number, or see the preset space for three dimensions" if size == 3 else "give x and y"
    return f"{has}, but the scenario is flat; {advice}"
