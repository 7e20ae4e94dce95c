"""What a run tells its watcher before and during its steps."""

from cagenet.api.running.progress import current_progress
from cagenet.engine.checks.deadlines import has_deadline, period_warning
from cagenet.engine.checks.dry_run import first_step
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.step.step_figures import Step
from cagenet.notes import Note
from cagenet.report.text.wording import Units
from cagenet.scenario.schema import Row


class LiveStatus:
    """A warning is also added to `notes`."""

    def __init__(self, world: NodeWorld, notes: list[str]) -> None:
        self._world, self._progress, self._notes = world, current_progress(), notes
        self._timed = has_deadline(world.scenario)
        self._units = Units.of(world.scenario)
        self._rounds = self._missed = self._commands = 0
        self._broken: dict[str, int] = {}
        self._warning: Note | None = None
        for warning in world.warnings():
            self._progress.warn(warning.text)
        self._told_of_radio = not world.slots or bool(world.slots.warnings())
        if self._timed and (first := first_step(world.plan)):
            self._check_period(first)
        self._steps_done = self._progress.task("steps", world.scenario.steps)

    def follow(self, steps: list[Step]) -> None:
        for step in steps:
            row, when = step.row, self._units.step(step.row["k"])
            # A plug-in's rounds, and its silences, show only as it runs. Real time passes for other reasons too.
            if self._timed and (row["rounds"] > self._rounds or (row["missed"] and not self._warning)):
                waited = row["duration_ms"] if self._world.clock == "virtual" else 0.0
                self._check_period(row | {"rounds": max(row["rounds"], self._rounds), "duration_ms": waited})
            if row["missed"] and not self._missed:
                self._progress.announce(f"{when}: the first missed commands, {row['missed']} of {row['alive']}")
            for name, slack in step.move.slacks.items():
                if slack < 0 and name not in self._broken:
                    self._broken[name] = row["k"]
                    news = "the target has escaped" if name == "escape" else f"{name} is broken"
                    self._progress.announce(f"{when}: {news}")
            self._missed += row["missed"]
            self._commands += row["alive"]
        if self._world.slots and not self._told_of_radio:
            for warning in self._world.slots.warnings():
                self._told_of_radio = True
                self._progress.warn(warning.text)
        self._steps_done(row["k"] + 1)
        self._progress.status(
            f"margin {self._units.length(row['margin'])}"
            + (f", {self._missed:,}/{self._commands:,} missed" if self._missed or self._timed else "")
            + "".join(f", {name} in {step}{self._units.seconds(step + 1)}" for name, step in self._broken.items())
        )

    def _check_period(self, row: Row) -> None:
        """More rounds outdate the note, but one warning is enough."""
        self._rounds = row["rounds"]
        if warning := period_warning(self._world.plan, self._world.clock, row):
            if self._warning:
                self._notes.remove(self._warning.text)
            else:
                self._progress.warn(warning.text)
            self._notes.append(warning.text)
            self._warning = warning
