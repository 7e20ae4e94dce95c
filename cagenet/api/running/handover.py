"""The end of a real flight: the drones are seen to stop, and get zero setpoints until someone takes them over."""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from cagenet.api.running.progress import current_progress
from cagenet.api.running.stopping import stop_requests
from cagenet.drones.fleet import Fleet
from cagenet.drones.hardware import RealFlight
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.errors import CagenetError, DivergenceError, as_ours, last_line
from cagenet.results.run.run_writer import RunWriter

if TYPE_CHECKING:
    from cagenet.api.running.job import Engine


class Handover:
    """It comes last in a job, so a script that is to land the drones gets its turn just as the zeros end."""

    def __init__(self, engine: "Engine") -> None:
        self._engine, self._progress = engine, current_progress()
        self._fleet: Fleet | None = None

    def after(self, job: Callable[["Engine"], None]) -> None:
        """Do the job with an engine that sees the drones stop, and then hand them over, however the job has ended.

        Once the drones are halted, Ctrl-C and SIGTERM take effect only after the handover.
        """
        with stop_requests(may_interrupt=lambda: not (self._fleet and self._fleet.halted)) as stopped:
            try:
                job(self._fly)
            finally:
                if self._fleet:
                    self._hold(self._fleet)
                    self._fleet.release()
            if stopped():
                raise KeyboardInterrupt

    def _fly(
        self, world: NodeWorld, writer: RunWriter, stopped: Callable[[], bool], say: Callable[[str], None]
    ) -> None:
        assert isinstance(world.physics.flight, RealFlight)
        self._fleet = fleet = world.physics.flight.fleet
        fleet.say, fleet.warn = self._say, self._warn
        writer.facts |= {"flown": True, "not_seen_to_stop": fleet.outcome.unconfirmed}  # true of a run that is killed
        try:
            self._engine(world, writer, stopped, say)
        except Exception as error:
            if fleet.holding:  # the error itself is told only after the handover
                self._warn(f"the flight has ended: {last_line(str(as_ours(error)))}")
            if isinstance(error, DivergenceError) and fleet.stop().unconfirmed:  # by itself it would be a result
                raise CagenetError(f"{error}, and the drones' stop was not confirmed") from None
            raise
        finally:
            stop = fleet.stop()
            writer.facts["notes"].append(stop.text)
            writer.facts |= {"not_seen_to_stop": stop.unconfirmed, "largest_stray": fleet.largest_stray}
        if stop.unconfirmed and world.done:
            raise CagenetError("every step was flown, but the drones' stop was not confirmed")

    def _hold(self, fleet: Fleet) -> None:
        if fleet.holding and _has_operator():
            _discard_typed_keys()
            self._warn(
                "the drones get zero setpoints until you press Enter, and then nothing: "
                "be ready to take them over. Ctrl-C does not end this."
            )
            if _enter_is_pressed():
                return
        if fleet.holding and fleet.hold_seconds:
            self._warn(
                f"the drones get zero setpoints for {fleet.hold_seconds:g} s more (vehicles.options.hold_ms), "
                "and then nothing: be ready to take them over"
            )
            time.sleep(fleet.hold_seconds)

    def _say(self, text: str) -> None:
        with contextlib.suppress(OSError):  # Ctrl-C also ends a program that the output is piped to
            self._progress.say(text)

    def _warn(self, text: str) -> None:
        with contextlib.suppress(OSError):
            self._progress.warn(text)
        if _has_operator() and not os.isatty(2):  # the operator cannot see a log, and must know what Enter does
            with contextlib.suppress(OSError):
                os.write(0, f"warning: {text}\n".encode())


def _has_operator() -> bool:
    """Whether the input is a terminal, and this is not a job in its background."""
    if not os.isatty(0):
        return False
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            return os.tcgetpgrp(0) == os.getpgrp()
    return True


def _discard_typed_keys() -> None:
    """An Enter that was pressed during the flight must not let the drones go."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error):
            termios.tcflush(0, termios.TCIFLUSH)


def _enter_is_pressed() -> bool:
    """Wait for Enter. Return False if the terminal's input ends first."""
    with contextlib.suppress(OSError):
        while key := os.read(0, 1):
            if key in b"\r\n":
                return True
    return False
