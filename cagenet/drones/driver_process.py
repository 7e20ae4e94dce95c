"""The coordinator's end of a driver, the program that talks to real drones.

They exchange lines of JSON. A driver first takes its settings, looks for the drones and answers `found`. Its orders:

- "locate" is answered with the drones' `positions` and `velocities`, and the `ages` of their poses.
- "engage" comes before the first setpoints. Until then a driver sends the drones nothing, whatever happens.
- A list has a setpoint for each drone.
- After "halt" it sends only zeros, and watches the drones. It answers with their last `positions`, and with the row of
  each that is `unconfirmed`, and why.
- "release" ends the zeros, and the driver.

On any trouble it halts by itself, and answers with the cause as `halted`. If its input ends without a release, the
coordinator is dead, and the zeros go on for `hold_ms`.
"""

import contextlib
import json
import os
import queue
import subprocess
import threading

from cagenet.children import start_module
from cagenet.scenario.schema import Row

_SLICES = 10  # of a wait, so that the driver is not blamed when this process was suspended


class DriverProcess:
    def __init__(self, module: str, settings: Row) -> None:
        self._process = start_module(module, stdout=subprocess.PIPE)
        self._answers: queue.SimpleQueue[Row] = queue.SimpleQueue()
        self.gone = threading.Event()
        threading.Thread(target=self._read, daemon=True).start()
        self.tell(settings)

    @property
    def answered(self) -> bool:
        return not self._answers.empty()

    def tell(self, order: object) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # its end shows in its answers
            os.write(self._process.stdin.fileno(), json.dumps(order).encode() + b"\n")

    def answer(self, seconds: float) -> Row:
        """Return the driver's next answer, or an empty one if it is silent for so long or has ended."""
        for _ in range(_SLICES):
            if self.gone.is_set() and not self.answered:
                break
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=seconds / _SLICES)
        return {}

    def kill(self) -> None:
        self._process.kill()

    def close(self, seconds: float = 0.0) -> None:
        """Give it so long to end by itself, and leave nothing of it."""
        assert self._process.stdin
        self.gone.wait(seconds)
        self._process.kill()
        self._process.wait()
        self._process.stdin.close()

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines, contextlib.suppress(ValueError):
            for line in lines:
                self._answers.put(json.loads(line))
        self._answers.put({})
        self.gone.set()
