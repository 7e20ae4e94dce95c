"""What was run, in words. It stands first on every page, and in the terminal."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from cagenet.errors import InputError
from cagenet.phrases import counted, listed, some
from cagenet.report.text.origins import nearest_preset
from cagenet.report.text.wording import Units
from cagenet.results import layout
from cagenet.results.finding_folder import FindingFolder
from cagenet.results.layout import PRESET, Row
from cagenet.results.run.run_folder import RunFolder
from cagenet.results.sweep.sweep_folder import SweepFolder, label, scenario_of
from cagenet.scenario.lookup import uses_radio
from cagenet.scenario.schema import Scenario

_CHOICES = 3  # of one fact among a sweep's presets; more would not be read
_KEYS_IN_A_LINE = 8


class Setting(NamedTuple):
    text: str
    keys: dict[str, str]
    """The keys that are listed after the text, with their values."""


class WhatRan(NamedTuple):
    name: str
    settings: list[Setting]
    world: str
    """A line that describes the drones, the controller, the hijacker, the network and the time."""


def run_origin(run: RunFolder, name: str = "What was run") -> WhatRan:
    return scenario_origin(run.scenario, run.summary.get("origin"), name)


def scenario_origin(scenario: Scenario, origin: Row | None, name: str = "What was run") -> WhatRan:
    return WhatRan(name, _settings(origin or nearest_preset(scenario)), world_of([scenario]))


def sweep_origin(sweep: SweepFolder) -> WhatRan:
    summary, scenarios = sweep.summary, []
    vary = summary["vary"]
    one_of_each = {values.get(PRESET): cell for cell, values in reversed(list(enumerate(summary["cells"])))}
    with contextlib.suppress(InputError):  # the tables can be read without the cells' files
        scenarios = [scenario_of(sweep, cell) for cell in sorted(one_of_each.values())]
    origin = summary.get("origin") or (nearest_preset(scenarios[0], vary) if scenarios else {})
    if PRESET in vary and origin.get("kind") == "preset":
        settings = [_with("a sweep over whole scenarios", origin["set"])]
    else:
        settings = _settings(origin, "a sweep of ", "Its first cell" if PRESET in vary else "It")
    if "repeats" in origin:
        settings.append(Setting(f"Its cells were taken from {origin['repeats']}", {}))
    if vary:
        settings.append(Setting("It varies", {key: some(map(label, values), 8) for key, values in vary.items()}))
    return WhatRan("What was run", settings, world_of(scenarios, vary))


def finding_origin(finding: FindingFolder, start: Scenario | None = None) -> WhatRan:
    """A search that has yet to find a run is described by the scenario that it `start`s from."""
    summary, scenario = finding.summary, start or finding.scenario
    varied = [summary["key"]] if finding.kind == "limit" else []
    origin = summary.get("origin") or (nearest_preset(scenario, varied) if scenario else {})
    settings = _settings(origin, f"{finding.kind} on ", "It" if "origin" in summary else f"Its {layout.SCENARIO}")
    if finding.kind == "limit":
        low, high = summary["range"]
        settings.append(Setting("It varies", {summary["key"]: f"{low} to {high}"}))
    if finding.searched_commands:
        varied.append("adversary.policy")
    explained = summary.get("original", {}).get("world")  # shrinking may have taken its radio or its period away
    return WhatRan("What was run", settings, explained or world_of([scenario] if scenario else [], varied))


def in_lines(what: WhatRan) -> list[str]:
    """Tell it in plain text. The first line goes on from words such as "Running"."""
    sentences = []
    for text, keys in what.settings:
        pairs = some((f"{key} = {value}" for key, value in keys.items()), _KEYS_IN_A_LINE)
        sentences.append(f"{text} {pairs}." if keys else f"{text}.")
    world = [f"{what.world[0].upper()}{what.world[1:]}."] if what.world else []
    return [" ".join(sentences), *world]


def _settings(origin: Row, start: str = "", subject: str = "It") -> list[Setting]:
    """Say where the scenario came from, and what was changed in it.

    The folder of an earlier release names no source, and a folder without its scenario has no nearest preset.
    """
    if "kind" not in origin:
        source = "a scenario whose name was not recorded"
    else:
        source = "a scenario from Python" if origin["source"] is None else f"the {origin['kind']} {origin['source']}"
    settings = [_with(start + source, origin.get("set", {}))]
    if "preset" in origin:
        changes = {key: text for key, text in origin["changes"].items() if key not in settings[0].keys}
        subject = f"Otherwise {subject.lower()}" if settings[0].keys else subject
        verb = "differs from the nearest preset, {}, in" if changes else "has the keys of the preset {}"
        settings.append(Setting(f"{subject} {verb.format(origin['preset'])}", changes))
    return settings


def _with(text: str, keys: dict[str, str]) -> Setting:
    return Setting(f"{text}, with" if keys else text, keys)


def world_of(scenarios: Sequence[Scenario], varied: Collection[str] = ()) -> str:
    """Describe the scenarios in one line. A fact that a varied key may change is left out."""
    facts = []
    for tell, keys in _FACTS.items():
        choices = list(dict.fromkeys(map(tell, scenarios)))
        touched = any(f"{key}.".startswith(f"{own}.") or own.startswith(f"{key}.") for key in varied for own in keys)
        if not touched and len(choices) <= _CHOICES:
            facts.append(", or ".join(choices) if all(choices) else "")
    return "; ".join(filter(None, facts))


def _defenders(scenario: Scenario) -> str:
    return counted(scenario.defenders.count, "defender")


def _bodies(scenario: Scenario) -> str:
    model = scenario.vehicles.model
    return {"point": "points that jump", "quadrotor": "quadrotors"}.get(model, f"{model} vehicles")


def _controller(scenario: Scenario) -> str:
    controller = scenario.controller
    if controller.mode == "centralized":
        return "a central controller"
    name = "the paper's controller" if controller.policy == "gradient" else f"the {controller.policy} controller"
    if parts := listed(_own_parts(scenario)):
        name += f" with {parts}"
    if controller.members:
        name += ", which differs for some defenders"
    return name


def _own_parts(scenario: Scenario) -> Iterator[str]:
    controller = scenario.controller
    if controller.policy == "gradient" and controller.tracker != "paper":
        yield f"the {controller.tracker} tracker"
    if controller.policy == "gradient" and controller.direction != "score":
        yield f"the {controller.direction} direction"


def _hijacker(scenario: Scenario) -> str:
    policy = scenario.adversary.policy
    return "a hijacker that plays stored commands" if policy == "replay" else f"the {policy} hijacker"


def _speed(scenario: Scenario) -> str:
    speed = scenario.adversary.speed_mps
    return "" if speed is None else f"hijacked commands of up to {speed:g} m/s"


def _radio(scenario: Scenario) -> str:
    return f"a shared {scenario.radio.kind} radio" if uses_radio(scenario) else ""


def _room(scenario: Scenario) -> str:
    room = scenario.room
    if not room.size:
        return ""
    text = (
        f"a room of {' by '.join(f'{each:g}' for each in room.size[:-1])} by {Units.of(scenario).bound(room.size[-1])}"
    )
    if len(room.size) < 3:
        return text
    height = room.centre[-1] if room.centre else 0.0
    return f"{text}, with its floor at z = {height - room.size[2] / 2:zg}"


def _time(scenario: Scenario) -> str:
    period = scenario.network.period_ms
    each = f" of {period:g} ms" if period else ""
    return counted(scenario.steps, "step") + each + Units.of(scenario).seconds(scenario.steps)


_FACTS: dict[Callable[[Scenario], str], tuple[str, ...]] = {
    _defenders: ("defenders.count", "network.topology"),  # a graph's file sets the count
    _bodies: ("vehicles.model",),
    _controller: tuple(f"controller.{name}" for name in ("mode", "policy", "tracker", "direction", "members")),
    _hijacker: ("adversary.policy", "adversary.file"),
    _speed: ("adversary.speed_mps",),
    _radio: ("radio.kind", "controller.mode"),
    _room: ("room",),
    _time: ("steps", "network.period_ms"),
}
"""The functions that each tell one fact, with the keys that can change it."""
