"""A run, or a batch of runs, that its caller steps and forks."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cagenet import limits
from cagenet.api.running.progress import current_progress
from cagenet.api.running.sources import PathLike, load_plugins
from cagenet.drones.hardware import refuse_hardware
from cagenet.engine.checks.shared_state import SharedState
from cagenet.engine.named_plugins import plugin_classes
from cagenet.engine.step.commands import Orders
from cagenet.engine.stepping.forking import fork
from cagenet.engine.stepping.lockstep import Lockstep
from cagenet.errors import CagenetError, ContractError, InputError, as_ours, shown
from cagenet.inputs.scenarios import Source, load_with_notes, log_doubts
from cagenet.model.geometry.vectors import Array
from cagenet.model.requirements.monitor import Breach
from cagenet.notes import texts
from cagenet.phrases import some
from cagenet.results import layout
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.schema import Count, Row, Scenario


class Simulation:
    """A simulation is a run that writes no file. It takes `scenario`, `overrides` and `plugins` as `run` does.

    With `runs` it plays that many seeds at once, from the scenario's upwards. Its arrays and its row's values then
    have a first axis for the runs, and its verdicts are lists.
    """

    def __init__(
        self,
        scenario: Source = "paper",
        overrides: Mapping[str, Any] | None = None,
        *,
        plugins: Iterable[PathLike] = (),
        runs: int | None = None,
    ) -> None:
        load_plugins(plugins)
        self._scenario, notes = load_with_notes(scenario, overrides or {})
        log_doubts(notes)
        refuse_hardware(self._scenario)
        self._single = runs is None
        self._runs = Lockstep(self._scenario, _seeds(self._scenario.seed, 1 if runs is None else runs))
        self._shared_state = SharedState(plugin_classes(self._scenario))
        self._warned: set[str] = set()
        self._raised = False
        self._warn(note.beforehand for note in notes if note.kind == "no_effect")
        self._warn_of_runs(
            (run, note.text) for run in range(len(self._runs.seeds)) for note in self._runs.warnings(run)
        )

    def __repr__(self) -> str:
        runs = "" if self._single else f" with runs={len(self._runs.seeds)}"
        return f"<cagenet.Simulation{runs} at step {self.k} of {self._scenario.steps}>"

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @property
    def k(self) -> int:
        """Return the step that comes next."""
        return self._runs.step

    @property
    def done(self) -> bool:
        """Return whether the scenario's steps are over, or one of them has raised. A failure does not end a run."""
        return self._raised or self.k >= self._scenario.steps

    @property
    def broken(self) -> Any:
        """Return the name of the first requirement that has been broken, such as "escape", or None."""
        return self._each([next(iter(breaches), None) for breaches in self._breaches()])

    @property
    def broken_step(self) -> Any:
        return self._each([next((first.step for first in each.values()), None) for each in self._breaches()])

    @property
    def broken_bodies(self) -> Any:
        """Return the bodies that broke it: defenders' numbers, and "target"."""
        return self._each([next(([*first.bodies] for first in each.values()), []) for each in self._breaches()])

    @property
    def error(self) -> Any:
        """Return why the run has stopped before its end, as by diverging, or None."""
        return self._each([self._runs.errors.get(run) for run in range(len(self._runs.seeds))])

    @property
    def target(self) -> Array:
        target: Array = self._each(self._runs.bodies()[:, 0])
        return target

    @property
    def defenders(self) -> Array:
        """Return the defenders' positions, a row each."""
        defenders: Array = self._each(self._runs.bodies()[:, 1:])
        return defenders

    @property
    def centre(self) -> Array:
        """Return the centre of the region in which the next step must leave the target."""
        centre: Array = self._each(np.tile(self._runs.centre(), (len(self._runs.seeds), 1)))
        return centre

    def step(self, attack: ArrayLike | None = None, commands: Mapping[int, ArrayLike] | None = None) -> Row:
        """Play a step, and return its row of steps.csv, with None for an empty cell; in a batch, with NaN.

        `attack` overrules the adversary, and `commands` some defenders, by their numbers. The world holds both to
        their command sets. A batch takes one vector for all its runs, or a vector or None for each.
        """
        if self.done:
            raise CagenetError(f"the run has {'failed' if self._raised else 'ended'} after {self.k} steps")
        wish = None if attack is None else self._vectors(attack, "attack")
        orders = Orders(wish, self._commands({} if commands is None else commands))
        stopped_before = set(self._runs.errors)
        self._raised = True  # half a step cannot be taken back
        try:
            with np.errstate(all="ignore"):
                figures, rows = self._runs.advance(orders)
        except ContractError as breach:
            raise as_ours(breach) from None
        self._raised = False
        names = layout.columns_of("steps", self._scenario)
        if self._single:
            return {name: rows[0].get(name) for name in names}
        stopped = ((run, error) for run, error in self._runs.errors.items() if run not in stopped_before)
        self._warn_of_runs((run, f"stopped, since {error}") for run, error in stopped)
        table = np.empty((len(names), len(self._runs.seeds)))
        for values, name in zip(table, names, strict=True):
            values[:] = figures.get(name, np.nan)
        for run, row in rows.items():
            table[:, run] = [row.get(name) for name in names]
        return dict(zip(names, table, strict=True))

    def fork(self) -> "Simulation":
        """Return a copy with the same random numbers to come. Variables of classes and modules are not copied."""
        if self._raised:
            raise CagenetError(f"the run has failed after {self.k} steps, and cannot be forked")
        self._warn(texts(self._shared_state.notes()))
        return fork(self, shared=[*self._runs.constants(), self._shared_state, self._warned])

    def _each(self, by_run: Any) -> Any:
        return by_run[0] if self._single else by_run

    def _breaches(self) -> Iterable[dict[str, Breach]]:
        return map(self._runs.breaches, range(len(self._runs.seeds)))

    def _warn(self, notes: Iterable[str]) -> None:
        for note in notes:
            if note not in self._warned:
                self._warned.add(note)
                current_progress().warn(note)

    def _warn_of_runs(self, notes: Iterable[tuple[int, str]]) -> None:
        """Tell each text once, with its seeds unless it is of all. Also warn of runs that have lost their batch."""
        if reason := self._runs.why_unbatched:
            self._warn([f"the runs are played one by one on sim, which is slower: {reason}"])
        seeds = defaultdict(list)
        for run, text in notes:
            seeds[text].append(self._runs.seeds[run])
        for text, theirs in seeds.items():
            if len(theirs) == len(self._runs.seeds):
                self._warn([text])
            else:
                self._warn([f"{'seeds' if len(theirs) > 1 else 'seed'} {some(theirs, 5)}: {text}"])

    def _commands(self, commands: Mapping[int, ArrayLike]) -> dict[int, Array]:
        if not isinstance(commands, Mapping):
            raise InputError("commands: expected a dict from defenders' numbers to vectors, such as {2: [0.1, 0]}")
        count = self._scenario.defenders.count
        for node in commands:
            if node not in range(count):
                raise InputError(f"commands: no defender {node!r}; their numbers are 0 to {count - 1}")
        return {int(node): self._vectors(command, f"commands[{node}]") for node, command in commands.items()}

    def _vectors(self, given: Any, name: str) -> Array:
        """Return a row for each run, of NaN for one that is left alone."""
        runs, dimension = len(self._runs.seeds), self._scenario.dimension
        listed = not self._single and isinstance(given, list | tuple)
        spared = [run for run, each in enumerate(given) if each is None] if listed else []
        try:
            filled = [[0] * dimension if each is None else each for each in given] if spared else given
            vectors = np.array(filled, dtype=float)
        except (TypeError, ValueError, OverflowError):
            vectors = np.empty(0)
        shapes = [(dimension,)] if self._single else [(dimension,), (runs, dimension)]
        if vectors.shape not in shapes or not (np.abs(vectors) <= limits.MAGNITUDE).all():
            for_each = "" if self._single else f", or {runs} rows of them, one for each run"
            raise InputError(f"{name} = {shown(given)}: expected {dimension} finite numbers{for_each}")
        rows = np.broadcast_to(vectors, (runs, dimension)).copy()
        rows[spared] = np.nan
        return rows


def _seeds(first: int, runs: int) -> range:
    count: int = convert(Count, to_table(runs), "runs")
    if count > limits.SWEEP_RUNS:
        raise InputError(f"runs = {count}: is more than the limit of {limits.SWEEP_RUNS:,}")
    if first + count > 2**63:
        raise InputError(f"runs = {count}: from seed = {first}, the last run's seed would be beyond 2⁶³ − 1")
    return range(first, first + count)
