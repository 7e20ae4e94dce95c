"""What a defender's controller, tracker and direction rule have in common."""

import inspect
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from types import GeneratorType
from typing import Any, ClassVar, TypeVar

import numpy as np

from cagenet.errors import ContractError
from cagenet.model.geometry.vectors import Array, Scalars
from cagenet.model.problem.metrics import Agreement
from cagenet.model.problem.mission import Mission
from cagenet.plugins import Plugin, is_built_in
from cagenet.protocol.messaging import Talk, kind_of
from cagenet.scenario import schema
from cagenet.scenario.members import settings_of
from cagenet.scenario.plugin_options import options_of

P = TypeVar("P", bound="Part")

_OWNER = "_cagenet_defender"  # no subclass will use this name for something else


class Defender:
    """One defender, from its start or restart in step `born` on."""

    def __init__(self, mission: Mission, index: Any, born: int = 0) -> None:
        self.mission, self.index, self.born = mission, index, born
        self.settings = settings_of(mission.scenario, int(np.min(index)))
        self.body = mission.team.member(index)
        self.parts: list[Part] = []
        self.believed: Mapping[str, Array | None] | None = None
        self.agreement: Agreement | None = None

    def build(self, kind: type[P], *arguments: Any) -> P:
        """A part has its options and its random stream even if its `__init__` never calls its base's."""
        part = kind.__new__(kind)
        vars(part)[_OWNER] = self
        self.parts.append(part)
        given = arguments or (_options(part, self.settings, self.mission),)
        if not is_built_in(kind) and not _takes(kind, len(given)):
            given = ()
            if not _takes(kind, 0):
                raise ContractError("`__init__` must take the one argument of its base class's, or none", kind)
        part.__init__(*given)  # type: ignore[misc]
        return part

    def each(self, value: Callable[[int, int], float]) -> Scalars:
        """Call `value` with the run's seed and the defender's number."""
        return value(self.mission.scenario.seed, self.index)

    def stream(self, purpose: str) -> Any:
        return self.generator(self.mission.scenario.seed, self.index, purpose)

    def generator(self, seed: int, index: int, purpose: str) -> "np.random.Generator":
        key = zlib.crc32(purpose.encode()), index, self.born
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class Part(Plugin):
    """Each defender has one instance, from its start or restart on."""

    _named_by: ClassVar[str] = "policy"
    """This key of [controller] chooses it."""

    @cached_property
    def options(self) -> Mapping[str, Any]:
        owner = owner_of(self)
        return _options(self, owner.settings, owner.mission)

    @cached_property
    def random(self) -> "np.random.Generator":
        """This part's own random stream, which follows from the run's seed."""
        stream: np.random.Generator = owner_of(self).stream(self.kind)
        return stream


def owner_of(part: Part) -> Defender:
    owner: Defender | None = vars(part).get(_OWNER)
    if owner is None:
        raise AttributeError(f"this {part.kind} was not built by cagenet, so it belongs to no defender")
    return owner


def settings_for(part: Part, mission: Mission) -> schema.Controller:
    """Return the keys of [controller] for the part's defender. A part that a plug-in has built gets the team's."""
    settings = owner_of(part).settings if _OWNER in vars(part) else mission.scenario.controller
    return replace(settings, options=_options(part, settings, mission))


def _takes(kind: type, arguments: int) -> bool:
    try:
        inspect.signature(kind).bind(*range(arguments))
    except TypeError:
        return False
    return True


def _options(part: Part, settings: schema.Controller, mission: Mission) -> dict[str, Any]:
    """A part that a controller has built by itself has no name in the scenario, and goes by that controller's."""
    name = getattr(settings, part._named_by) if _OWNER in vars(part) else settings.policy
    return options_of(name, settings, "controller", mission.options_read)


def as_talk(answer: Any, part: Part, method: str) -> Talk[Any]:
    if type(answer) is not GeneratorType:
        rule = f"`{method}` must be a generator: `yield` a Round, or write `yield from ()` if it sends nothing"
        raise ContractError(rule, type(part))
    return answer


def as_vector(answer: Any, like: Array, part: Part, what: str) -> Array:
    if type(answer) is np.ndarray and answer.shape == like.shape and answer.dtype == like.dtype:
        return answer
    try:
        vector = np.asarray(answer, like.dtype)
        if vector.shape[-1:] == like.shape[-1:]:
            return np.broadcast_to(vector, like.shape)
    except (TypeError, ValueError):
        pass
    raise ContractError(f"{what} must be a vector of {like.shape[-1]} numbers, not {kind_of(answer)}", type(part))
