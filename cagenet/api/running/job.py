"""One run, from a checked scenario to a finished folder."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from cagenet import limits
from cagenet import plugins as registry
from cagenet.api.outcomes import Result
from cagenet.api.running.handover import Handover
from cagenet.api.running.live_status import LiveStatus
from cagenet.api.running.preamble import say_what_runs
from cagenet.api.running.progress import current_progress
from cagenet.api.running.reruns import find_causes
from cagenet.api.running.sources import PathLike
from cagenet.api.running.stopping import RunInterrupted, stop_requests
from cagenet.drones.hardware import hardware_model, refusal
from cagenet.engine.named_plugins import is_foreseeable, plugin_classes
from cagenet.engine.nodes.messages import Clock
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.sim import simulator
from cagenet.engine.play import play
from cagenet.engine.radio.slots import shares_out_period
from cagenet.errors import CagenetError, DivergenceError, InputError, as_ours
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note, texts
from cagenet.phrases import suggest
from cagenet.processes.launcher import run_locally
from cagenet.report.run.headline import command_on
from cagenet.report.text.origin_wording import scenario_origin
from cagenet.report.text.origins import inherited_options
from cagenet.results import layout
from cagenet.results.folder import claim_folder, locked, new_folder, read_versioned, release_folder, write_json, writing
from cagenet.results.plugin_copies import keep_copies
from cagenet.results.run.regret import add_regret
from cagenet.results.run.run_writer import RunWriter
from cagenet.scenario.schema import Scenario
from cagenet.scenario.units import jumps_freely

EngineName = Literal["zmq", "sim"]
Engine = Callable[[NodeWorld, RunWriter, Callable[[], bool], Callable[[str], None]], None]
"""An engine takes a world through its steps into a folder. It asks if it has been stopped, and says what happens."""


@dataclass
class Job:
    scenario: Scenario
    engine: EngineName = "zmq"
    clock: Clock = "virtual"
    oracle: bool = True
    report: bool = True
    trace: bool = False
    notes: list[Note] = field(default_factory=list)
    reruns: bool = True
    """This says whether to look for the cause of a failure."""
    fly: bool = False
    """This says whether its user has asked for real drones to move."""
    origin: layout.Row | None = None
    """This records what its user named and set."""

    def __post_init__(self) -> None:
        for name, value, choices in (("engine", self.engine, EngineName), ("clock", self.clock, Clock)):
            if value not in get_args(choices):
                raise InputError(f"no {name} is named {value!r}; {suggest(str(value), get_args(choices))}")
        self.oracle = self.oracle and jumps_freely(self.scenario)
        if self.scenario.controller.mode == "centralized":
            self.engine, self.clock = "sim", "virtual"  # it has no defenders that could be processes
        self._check_flight()
        if self.engine == "sim" and self.clock == "real":
            raise InputError("--clock real: needs real processes; use --engine zmq")
        if self.engine == "zmq" and self.scenario.defenders.count > limits.DEFENDER_PROCESSES:
            raise InputError(
                f"defenders.count = {self.scenario.defenders.count}: is more than the limit of "
                f"{limits.DEFENDER_PROCESSES} processes; --engine sim takes up to {limits.DEFENDERS:,}"
            )

    def _check_flight(self) -> None:
        if not (model := hardware_model(self.scenario)):
            if self.fly:
                raise InputError(f'--fly: vehicles.model = "{self.scenario.vehicles.model}" moves no real drones')
            return
        if self.fly is not True:
            raise refusal(self.scenario)
        if self.engine == "sim":
            raise InputError("--fly: needs the defenders as processes, so neither --engine sim nor a centralized mode")
        model.check_library(self.scenario)
        self.clock, self.reruns = "real", False

    def claim(self, out: PathLike | None, overwrite: bool, name: str) -> Path:
        folder = new_folder(name) if out is None else Path(out)
        claim_folder(folder, [layout.SUMMARY], overwrite)
        return folder

    def run(self, folder: Path, engine: Engine | None = None) -> Result:
        """Fill the folder. An `engine` replaces the one named, for a coordinator whose defenders are elsewhere."""
        engine = engine or (run_locally if self.engine == "zmq" else _simulate)
        try:
            say_what_runs(scenario_origin(self.scenario, self.origin), [self.scenario])
            if self.fly:
                Handover(engine).after(lambda flight: self._write_results(folder, flight))
            else:
                self._write_results(folder, engine)
        except KeyboardInterrupt as interruption:
            if isinstance(interruption, RunInterrupted) or not (folder / layout.SCENARIO).exists():
                raise
            raise RunInterrupted(folder) from None
        return Result(folder)

    def _write_results(self, folder: Path, engine: Engine) -> None:
        # Overflow ends a run as diverged, which says more than a warning. The lock tells `report` that it goes on.
        with np.errstate(all="ignore"), locked(folder):
            steps = self._play(folder, engine)
            if self.oracle and steps:
                add_regret(folder, self.scenario, current_progress().task("oracle", steps))
            summary = read_versioned(folder / layout.SUMMARY)
            if self.reruns and summary["broken"]:
                reruns = find_causes(self.scenario, summary, current_progress().status)
                write_json(folder / layout.SUMMARY, summary | {"reruns": reruns})
        if self.report:
            from cagenet.api.reports import write_report

            write_report([folder])

    def _play(self, folder: Path, engine: Engine) -> int:
        """Play the steps and close the folder, however the run ends."""
        for note in self.notes:
            if note.kind == "no_effect":
                current_progress().say(f"note: {note.beforehand}")
        if shares_out_period(self.scenario) and not is_foreseeable(self.scenario):  # it may hang, with nobody watching
            current_progress().say("playing the controller's first step to count its rounds; radio.slot_ms skips this")
        try:
            world = NodeWorld(NetworkPlan(self.scenario), self.clock, self.trace)
        except Exception as error:
            release_folder(folder)
            raise as_ours(error) from None
        writer = RunWriter(folder, world, self.engine)
        writer.facts |= {"notes": texts(self.notes), "oracle": self.oracle, "plugins": _plugin_sources(self.scenario)}
        writer.facts["origin"] = self.origin
        writer.inherited = inherited_options(self.origin)
        with stop_requests() as stopped:
            try:
                with writing(folder):
                    writer.facts |= keep_copies(folder, writer.facts["plugins"])
                for source in filter(registry.has_changed, writer.facts["plugins"]):
                    stale = f"{source} has changed since it was loaded, so its copy may not be the code that ran"
                    writer.facts["notes"].append(stale)
                    current_progress().warn(stale)
                writer.on_steps = LiveStatus(world, writer.facts["notes"]).follow
                if not self.fly:  # for a flight the coordinator does, once it knows where the drones are
                    writer.open()
                with contextlib.suppress(KeyboardInterrupt):
                    engine(world, writer, stopped, current_progress().say)
            except DivergenceError as error:
                writer.finish("diverged", str(error))
                return writer.steps
            except Exception as error:
                raise _failure(error, writer) from None
            if self.fly and not writer.looping:
                writer.discard()
                raise KeyboardInterrupt
            if writer.steps < self.scenario.steps:
                writer.finish("interrupted", "it was asked to stop")
                raise RunInterrupted(folder, f"; for their regret and page: {command_on(Result(folder), 'report')}")
            deaths = "; ".join(map(_death, writer.facts["deaths"]))
            writer.finish("degraded" if deaths else "complete", deaths or None)
        return writer.steps


def _plugin_sources(scenario: Scenario) -> list[str]:
    """Return what `--plugin` must name to run it again. A notebook's classes have no such name."""
    return registry.sources_of(each for each in plugin_classes(scenario) if each.__module__ != "__main__")


def _simulate(world: NodeWorld, writer: RunWriter, stopped: Callable[[], bool], say: Callable[[str], None]) -> None:
    writer.start_loop()
    play(simulator(world), writer.record, stopped=stopped).check()


def _failure(error: Exception, writer: RunWriter) -> CagenetError:
    """Close the folder of a failed run."""
    if not writer.looping:
        writer.discard()
        return as_ours(error)
    reason = str(as_ours(error))
    with contextlib.suppress(CagenetError):  # on a full disk, the summary from the start has to do
        writer.finish("failed", reason)
    return CagenetError(f"{reason}\nThe run failed after {writer.steps} steps, which are kept in {writer.folder}")


def _death(death: layout.Row) -> str:
    back = "" if death["rejoined"] is None else f" and rejoined in step {death['rejoined']}"
    return f"defender {death['node']} died in step {death['step']}{back}"
