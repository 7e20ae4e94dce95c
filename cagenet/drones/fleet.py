"""Real drones, from the search for them until they are released.

Two drivers talk to them. The first steers. The spare sends nothing until the halt, and zeros from then on, so either
may fail. To start it only when the first has failed would leave the last setpoint standing for seconds.
"""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cagenet.drones.driver_process import DriverProcess
from cagenet.drones.following import FollowingMonitor
from cagenet.errors import CagenetError
from cagenet.model.geometry.vectors import Array
from cagenet.phrases import listed
from cagenet.scenario.schema import Row

_SLACK_SECONDS = 5.0  # for a driver's last answer, beyond the time for which it watches the drones
_SINKING = 0.5  # metres
_LONGEST_SAFE_SILENCE_MS = 400  # a Crazyflie levels out after 500 ms without a setpoint
_EXIT_SECONDS = 0.2  # whoever takes over is waiting


class Stop(NamedTuple):
    """What the drones were sent at the end of a flight, and what was seen of them."""

    text: str
    unconfirmed: list[str]
    """The labels of the drones that were not seen to stop."""


class Fleet:
    """Row 0 is the target. Nothing runs before `search`, and the drones are sent nothing before `send`."""

    def __init__(self, driver: str, settings: Row, defenders: list[str]) -> None:
        self._driver, self._settings = driver, settings
        self._labels = ["target", *defenders]
        self.names = ["the target", *(f"defender {label}" for label in defenders)]
        self._steered = list(range(1 if settings["watch_target"] else 0, len(self._labels)))
        self._drivers: list[DriverProcess] = []
        self._monitor: FollowingMonitor | None = None
        self._positions = np.zeros(0)
        self.velocities = np.zeros(0)
        """The drones' velocities when they were last located."""
        self.largest_stray = 0.0
        self.hold_seconds: float = settings["hold_ms"] / 1000
        self.outcome = self._unreported()
        """It claims nothing until `stop` has returned."""
        self.say: Callable[[str], None] = lambda _: None
        self.warn: Callable[[str], None] = lambda _: None
        """Another thread calls these two with news of the end, as soon as there is any."""
        self._halted, self._concluded, self._released = threading.Event(), threading.Event(), threading.Event()
        # Ctrl-C interrupts only the main thread, so it cannot cut the ending short.
        self._ending = threading.Thread(target=self._end, daemon=True)

    @property
    def answered(self) -> bool:
        """Whether the drones have been found, or given up on. `found` then says which."""
        return all(driver.answered for driver in self._drivers)

    @property
    def halted(self) -> bool:
        return self._halted.is_set()

    @property
    def holding(self) -> bool:
        """Whether the drones depend on a driver that is still there."""
        return self._monitor is not None and not all(driver.gone.is_set() for driver in self._drivers)

    def search(self) -> None:
        if (stale_ms := self._settings["stale_ms"]) > _LONGEST_SAFE_SILENCE_MS:
            self.warn(
                f"with vehicles.options.stale_ms = {stale_ms:g}, a stall can leave the drones that long without a "
                "setpoint; a Crazyflie levels out after 500 ms, and its motors are cut after 2 s"
            )
        self._ending.start()
        for spare in (False, True):
            self._drivers.append(DriverProcess(self._driver, self._settings | {"spare": spare}))

    def found(self) -> Array:
        for driver in self._drivers:
            self._hear(driver)
        return self.locate()

    def locate(self) -> Array:
        first, spare = self._drivers
        if spare.gone.is_set():  # without it, a first driver that hung would leave its last setpoints standing
            raise CagenetError("the spare process that talks to the drones has died")
        asked = time.monotonic()
        first.tell("locate")
        answer = self._hear(first)
        self._positions, self.velocities = np.array(answer["positions"]), np.array(answer["velocities"])
        if self._monitor:
            now = time.monotonic()  # the answer may have lain unread ever since it was asked for
            self._monitor.seen(now, self._positions, np.array(answer["ages"]) + (now - asked))
            self.largest_stray = max(self.largest_stray, float(self._monitor.strays[self._steered].max()))
        return self._positions

    def send(self, velocities: Array) -> None:
        if not self._monitor:
            lag, drift = self._settings["lag_ms"] / 1000, self._settings["drift_mps"]
            self._monitor = FollowingMonitor(time.monotonic(), self._positions, lag, drift)
            for driver in reversed(self._drivers):  # the spare knows its duty before any drone depends on it
                driver.tell("engage")
        setpoints = np.zeros_like(self._positions)
        setpoints[:, : velocities.shape[1]] = velocities
        self._drivers[0].tell(setpoints.tolist())
        self._monitor.sent(time.monotonic(), setpoints)

    def runaways(self) -> dict[int, float]:
        """Return the rows of the drones that do not follow their setpoints, with how far each has strayed."""
        if not self._monitor:
            return {}
        strays = self._monitor.strays
        return {row: strays[row] for row in self._steered if strays[row] > self._settings["max_stray"]}

    def halt(self) -> None:
        """Have zeros sent from now on. This does not wait."""
        self._halted.set()

    def stop(self) -> Stop:
        """Halt, and wait to see whether the drones stop."""
        self.halt()
        if self._ending.ident is None:
            self._end()
        self._concluded.wait()
        return self.outcome

    def release(self) -> None:
        """End the zeros. From here on, the drones are someone else's."""
        self._released.set()
        for driver in self._drivers:
            driver.tell("release")
        for driver in self._drivers:
            driver.close(_EXIT_SECONDS)

    def _hear(self, driver: DriverProcess) -> Row:
        answer = driver.answer(self._settings["stale_ms"] / 1000)
        if "halted" in answer:
            raise CagenetError(answer["halted"])
        if not answer:
            driver.kill()  # or it could wake up, and send an old setpoint
            raise CagenetError("the process that talks to the drones has died, or does not answer")
        return answer

    def _end(self) -> None:
        self._halted.wait()
        try:
            for driver in self._drivers:
                driver.tell("halt")
            self.outcome = self._confirm(self._monitor) if self._monitor else Stop("nothing was sent to any drone", [])
            (self.warn if self.outcome.unconfirmed else self.say)(self.outcome.text)
        finally:
            self._concluded.set()
        if self.holding:
            for driver in self._drivers:
                driver.gone.wait()
            if not self._released.is_set():
                self.warn("the processes that sent the zero setpoints have died; take the drones over at once")

    def _confirm(self, monitor: FollowingMonitor) -> Stop:
        report = self._report()
        if not report:
            return self._unreported()
        doubts, runaways = dict(report["unconfirmed"]), self.runaways()
        for row in self._steered:  # a frozen tracker shows a drone at rest
            if row in doubts:
                continue
            if row in runaways or monitor.is_frozen(row, report["positions"][row]):
                doubts[row] = "poses that did not follow the setpoints"
            elif self._has_fallen(row, report["positions"][row]):
                doubts[row] = "it sank after the halt, and may have fallen"
        rows = sorted(doubts)
        groups = (
            f"{listed(self.names[row] for row in rows if doubts[row] == doubt)} ({doubt})"
            for doubt in dict.fromkeys(doubts[row] for row in rows)
        )
        watching = self._settings["watch_target"]
        if rows:
            text = f"zero setpoints were sent, but these were not seen to stop: {'; '.join(groups)}"
        else:
            text = f"zero setpoints were sent, and every {'defender' if watching else 'drone'} was seen to stop"
        if watching:
            text += ". The target was sent nothing and may fly on; had its tracker frozen, that would not have shown"
        return Stop(text, [self._labels[row] for row in rows])

    def _has_fallen(self, row: int, position: list[float]) -> bool:
        """A drone on the floor is at rest too. One that was descending may go on for as long as it lags."""
        coasting = max(-self.velocities[row, 2], 0.0) * self._settings["lag_ms"] / 1000
        return bool(self._positions[row, 2] - position[2] > _SINKING + coasting)

    def _report(self) -> Row:
        """Return what the first driver saw after the halt, or else the spare, or else nothing."""
        for driver in self._drivers:
            while answer := driver.answer(self._settings["watch_ms"] / 1000 + _SLACK_SECONDS):
                if "unconfirmed" in answer:
                    return answer
            driver.kill()
        return {}

    def _unreported(self) -> Stop:
        text = "no zero setpoint is known to have been sent, and no drone was seen to stop; stop them by other means"
        return Stop(text, [self._labels[row] for row in self._steered])
