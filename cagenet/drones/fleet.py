"""The coordinator's end of the driver, the program that talks to real drones.

They exchange lines of JSON. After its settings, the driver takes lists of setpoints, and "locate", which it answers
with `positions` and `velocities`. On any trouble it sends only zeros from then on, and answers with the cause as
`halted`. When its input ends, it sends the last zeros, and names the drones that left them `unconfirmed`, or None if it
never reached any.

A second driver is on `standby`. It sends nothing until its input ends, and then those zeros. To start it only when the
first has failed would leave the last setpoint standing for seconds.
"""

import contextlib
import json
import os
import queue
import subprocess
import threading

import numpy as np

from cagenet.children import start_module
from cagenet.errors import CagenetError
from cagenet.model.geometry.vectors import Array
from cagenet.phrases import some
from cagenet.scenario.schema import Row

_SLICES = 10  # of a wait, so that the driver is not blamed when this process was suspended
_STOP_SECONDS = 4.0
_SPARE_SECONDS = 30.0


class Fleet:
    def __init__(self, driver: str, settings: Row) -> None:
        self._settings = settings
        self._process = start_module(driver, stdout=subprocess.PIPE)
        self._answers: queue.SimpleQueue[Row] = queue.SimpleQueue()
        self._lost = self._moved = False
        self.velocities = np.zeros(0)
        """The drones' velocities when they were last located."""
        self._spare = None if "standby" in settings else Fleet(driver, settings | {"standby": True})
        threading.Thread(target=self._read, daemon=True).start()
        self._tell(settings)
        self._tell("locate")

    @property
    def answered(self) -> bool:
        """Whether the drones have been found, or given up on. `found` then says which."""
        return not self._answers.empty()

    def found(self) -> Array:
        answer = self._next(self._settings["stale_ms"] / 1000)
        if "halted" in answer:
            raise CagenetError(answer["halted"])
        if "positions" not in answer:
            self._lost = True
            raise CagenetError("the process that talks to the drones has died, or does not answer")
        self.velocities = np.array(answer["velocities"])
        return np.array(answer["positions"])

    def locate(self) -> Array:
        self._tell("locate")
        return self.found()

    def send(self, velocities: Array) -> None:
        self._moved = True
        self._tell(velocities.tolist())

    def stop(self) -> str:
        """Set every setpoint to zero, by the spare driver if this one fails. Returns what the user should know."""
        answer = self._end(0 if self._lost else _STOP_SECONDS)
        if self._spare and self._moved and not answer:
            answer = self._spare._end(_SPARE_SECONDS)
        elif self._spare:
            self._spare._process.kill()
            self._spare._end(0)
        if not self._moved:
            return "no drone was told to move"
        if not answer or answer["unconfirmed"] is None:
            return "warning: no zero setpoints could be sent; stop the drones by other means"
        if answer["unconfirmed"]:
            return f"warning: zero setpoints were sent, but nothing confirmed those on {some(answer['unconfirmed'], 6)}"
        return "every setpoint was set to zero"

    def _end(self, seconds: float) -> Row:
        assert self._process.stdin
        self._process.stdin.close()
        while (answer := self._next(seconds)) and "unconfirmed" not in answer:
            pass
        if not answer:  # or it could wake up, and send an old setpoint
            self._process.kill()
        self._process.wait()
        return answer

    def _next(self, seconds: float) -> Row:
        """Return the driver's next answer, or an empty one if it is silent for so long or has ended."""
        for _ in range(_SLICES):
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=seconds / _SLICES)
        return {}

    def _tell(self, order: object) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # its end shows in its answers
            os.write(self._process.stdin.fileno(), json.dumps(order).encode() + b"\n")

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines, contextlib.suppress(ValueError):
            for line in lines:
                self._answers.put(json.loads(line))
        self._answers.put({})
