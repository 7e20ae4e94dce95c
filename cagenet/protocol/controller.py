"""Controllers: what a defender does in a step, from its view to its command."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from cagenet.model.geometry.vectors import Array
from cagenet.protocol.context import Part, owner_of, settings_for
from cagenet.protocol.messaging import Talk
from cagenet.protocol.view import View
from cagenet.scenario import schema


class Controller(Part, ABC):
    """Each defender has one instance, from its start or restart on."""

    kind = "controller"

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        """A subclass can set up its state here. `self.options` and `self.random` are there already."""

    @cached_property
    def settings(self) -> schema.Controller:
        """This defender's keys of [controller], with the default numbers of rounds filled in."""
        return settings_for(self, owner_of(self).mission)

    @abstractmethod
    def decide(self, view: View) -> Talk[Array] | Array:
        """Return the command, which the world holds to U_i.

        Write this as a generator, or as a plain function if it never talks.
        """

    def believe(
        self,
        *,
        field: Array | None = None,
        direction: Array | None = None,
        gradient: Array | None = None,
        point: Array | None = None,
        contribution: Array | None = None,
        plan: Array | None = None,
    ) -> None:
        """Tell the log what this step's command rests on, so that it can fill in the errors that follow from it.

        They are ĝ_i, ν_i and d_i; where they were taken, by default its position; its own push r_i; and
        where it expects to end up, by default its rest point plus its command.
        """
        owner_of(self).believed = {
            "plan": plan,
            "point": point,
            "contribution": contribution,
            "field": field,
            "direction": direction,
            "gradient": gradient,
        }
