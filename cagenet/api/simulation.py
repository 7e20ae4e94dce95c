"""A run that its caller steps and forks."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cagenet import limits
from cagenet.api.runs import PathLike, load_plugins
from cagenet.api.watching import Watcher
from cagenet.engine.class_state import ClassState
from cagenet.engine.forking import fork
from cagenet.engine.parts import plugin_classes
from cagenet.engine.sim import simulator
from cagenet.engine.world import World
from cagenet.errors import CagenetError, ContractError, InputError, as_ours
from cagenet.inputs.scenarios import Source, load_scenario
from cagenet.model.referee import Breach
from cagenet.model.vectors import Array
from cagenet.network.plan import NetworkPlan
from cagenet.results import layout
from cagenet.scenario.schema import Row, Scenario


class Simulation:
    """A run on `sim` that writes no file. It takes `scenario`, `overrides` and `plugins` as `run` does."""

    def __init__(
        self,
        scenario: Source = "paper",
        overrides: Mapping[str, Any] | None = None,
        *,
        plugins: Iterable[PathLike] = (),
    ) -> None:
        load_plugins(plugins)
        self._scenario = load_scenario(scenario, overrides)
        self._sim = simulator(World(NetworkPlan(self._scenario)))
        self._class_state = ClassState(plugin_classes(self._scenario))
        self._warned: set[str] = set()
        self._raised = False
        for warning in self._sim.world.warnings():
            Watcher().warn(warning)

    def __repr__(self) -> str:
        return f"<cagenet.Simulation at step {self.k} of {self._scenario.steps}>"

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @property
    def k(self) -> int:
        """The step that comes next."""
        return self._sim.world.physics.scene.step

    @property
    def done(self) -> bool:
        """Whether the scenario's steps are over, or one of them has raised. A failure does not end a run."""
        return self._raised or self._sim.world.done

    @property
    def broken(self) -> str | None:
        """The name of the first requirement that has been broken, such as "escape"."""
        return next(iter(self._breaches), None)

    @property
    def broken_step(self) -> int | None:
        return self._breaches[self.broken].step if self.broken else None

    @property
    def broken_bodies(self) -> list[int | str]:
        """Those that broke it: defenders' numbers, and "target"."""
        return [*self._breaches[self.broken].bodies] if self.broken else []

    @property
    def _breaches(self) -> dict[str, Breach]:
        return self._sim.world.physics.referee.breaches[0]

    @property
    def target(self) -> Array:
        return self._sim.world.physics.scene.stage.target.copy()

    @property
    def defenders(self) -> Array:
        """Their positions, a row each."""
        return self._sim.world.physics.scene.positions.copy()

    @property
    def centre(self) -> Array:
        """Of the region in which the next step must leave the target."""
        return self._sim.world.physics.scene.stage.centre.copy()

    def step(self, attack: ArrayLike | None = None, commands: Mapping[int, ArrayLike] | None = None) -> Row:
        """Play a step, and return its row of steps.csv, with None for an empty cell.

        `attack` overrules the adversary, and `commands` some defenders, by their numbers. The world
        holds both to their command sets.
        """
        if self.done:
            raise CagenetError(f"the run has {'failed' if self._raised else 'ended'} after {self.k} steps")
        wish = None if attack is None else self._vector(attack, "attack")
        orders = self._orders({} if commands is None else commands)
        self._raised = True  # half a step cannot be taken back
        try:
            with np.errstate(all="ignore"):
                self._sim.advance(wish, orders)
                [step] = self._sim.take()
        except ContractError as breach:
            raise as_ours(breach) from None
        self._raised = False
        return {name: step.row.get(name) for name in layout.step_columns(self._scenario)}

    def fork(self) -> "Simulation":
        """A copy with the same random numbers to come. Variables of classes and modules are not copied."""
        if self._raised:
            raise CagenetError(f"the run has failed after {self.k} steps, and cannot be forked")
        for note in self._class_state.notes():
            if note not in self._warned:
                self._warned.add(note)
                Watcher().warn(note)
        return fork(self, shared=[self._scenario, self._sim.world.scenario, self._class_state, self._warned])

    def _orders(self, commands: Mapping[int, ArrayLike]) -> dict[int, Array]:
        if not isinstance(commands, Mapping):
            raise InputError("commands: expected a dict from defenders' numbers to vectors, such as {2: [0.1, 0]}")
        count = self._scenario.defenders.count
        for node in commands:
            if node not in range(count):
                raise InputError(f"commands: no defender {node!r}; their numbers are 0 to {count - 1}")
        return {int(node): self._vector(command, f"commands[{node}]") for node, command in commands.items()}

    def _vector(self, given: ArrayLike, name: str) -> Array:
        dimension = self._scenario.dimension
        try:
            vector = np.array(given, dtype=float)
        except (TypeError, ValueError):
            vector = np.empty(0)
        if vector.shape != (dimension,) or not (np.abs(vector) <= limits.MAGNITUDE).all():
            raise InputError(f"{name} = {given!r:.60}: expected {dimension} finite numbers")
        return vector
