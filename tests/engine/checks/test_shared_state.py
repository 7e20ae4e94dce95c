"""State on a plug-in's class or module is noticed, and nothing else is."""

from pathlib import Path

import pytest

import cagenet
from cagenet.engine.checks.shared_state import SharedState
from cagenet.engine.named_plugins import plugin_classes

LINK = """
import collections, dataclasses, functools, itertools, logging, pathlib, random, threading, types
import numpy as np
import cagenet

@dataclasses.dataclass(slots=True)
class Box:
    count: int = 0

class Touchy:
    def __getattribute__(self, name):
        raise RuntimeError(name)

TOTAL = 0
LOOP = []
LOOP.append(LOOP)

class Base(cagenet.LinkModel):
    shared = {value}

@cagenet.register("channel")
class Channel(Base):
    def delays(self, packet):
        global TOTAL
        {use}
        return [1.0]
"""


def notes_after(value, use):
    Path("channel.py").write_text(LINK.format(value=value, use=use))
    sim = cagenet.Simulation("paper", {"network.model": "channel"}, plugins=["channel.py"])
    state = SharedState(plugin_classes(sim.scenario))
    sim.step()
    return [note.text for note in state.notes()]


@pytest.mark.parametrize(
    ("value", "use", "variable"),
    [
        ("0.0", "Base.shared += 1", "Base.shared"),
        ("0.0", "type(self).busy_until = 1", "Channel.busy_until"),
        ("0.0", "TOTAL += 1", "TOTAL"),
        ("[0] * 100_000", "self.shared.append(1)", "Base.shared"),
        ("{'busy': [0]}", "self.shared['busy'][0] += 1", "Base.shared"),
        ("collections.deque(maxlen=2)", "self.shared.append(1)", "Base.shared"),
        ("set()", "self.shared.add(1)", "Base.shared"),
        ("np.zeros(3)", "self.shared[1] = 1", "Base.shared"),
        ("itertools.count()", "next(self.shared)", "Base.shared"),
        ("random.Random(1)", "self.shared.random()", "Base.shared"),
        ("np.random.default_rng(1)", "self.shared.random()", "Base.shared"),
        ("np.random.RandomState(1)", "self.shared.random()", "Base.shared"),
        ("Box()", "self.shared.count += 1", "Base.shared"),
        ("types.SimpleNamespace(count=0)", "self.shared.count += 1", "Base.shared"),
    ],
)
def test_a_change_is_noted_with_its_class_file_and_variable(tmp_path, value, use, variable):
    [note] = notes_after(value, use)
    assert note.startswith(f"the link model Channel in {tmp_path / 'channel.py'} has state outside its instances")
    assert f": {variable} changed during the run" in note


@pytest.mark.parametrize(
    ("value", "use"),
    [
        ("0.0", "self.shared += 1"),
        ("[float('nan'), np.full(2, np.nan)]", "len(self.shared)"),
        ("[1.5]", "Base.shared = [1.5]"),
        ("LOOP", "len(LOOP)"),
        ("[Touchy()]", "self.shared"),
        ("random.SystemRandom()", "self.shared"),
        ("threading.Lock()", "with self.shared: pass"),
        ("pathlib.Path('a')", "hash(self.shared), str(self.shared)"),
        ("logging.getLogger('channel')", "self.shared.debug('sent')"),
        ("staticmethod(functools.cache(abs))", "self.shared(packet.size)"),
        ("functools.cached_property(lambda self: [])", "self.shared.append(1)"),
        ("np.broadcast_to(1.0, (10**6, 10**6))", "self.shared[0, 0]"),
    ],
)
def test_what_is_only_read_or_kept_on_self_gets_no_note(value, use):
    assert notes_after(value, use) == []


def test_a_table_that_only_the_dry_run_fills_is_no_state_of_the_run(run, tmp_path):
    (tmp_path / "lazy.py").write_text("""
import cagenet

@cagenet.register("lazy")
class Lazy(cagenet.Controller):
    table = {}

    def decide(self, view):
        Lazy.table.setdefault("gain", 0.1)
        yield cagenet.Round("hello", view.position)
        return 0 * view.position
""")
    keys = {"controller.policy": "lazy", "radio.kind": "wifi", "steps": 2}
    assert not any("has state" in note for note in run(keys, "lab", plugins=["lazy.py"]).summary["notes"])
