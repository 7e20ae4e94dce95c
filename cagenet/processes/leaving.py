"""A defender that is asked to stop says so first, so that the coordinator can tell a stop from a crash."""

import asyncio
import signal

from cagenet.processes.defender import DefenderProgram
from cagenet.transport.control import Leaving

_ANSWER_SECONDS = 2.0


class StoppableDefender(DefenderProgram):
    """Ctrl-C and SIGTERM are put off until the coordinator has answered. A second one acts at once."""

    async def run(self, wanted: int | None, address: str) -> None:
        caught: list[int] = []
        serving = asyncio.ensure_future(super().run(wanted, address))

        def leave() -> None:
            self._send(Leaving())
            self._loop.call_later(_ANSWER_SECONDS if self.heard else 0, serving.cancel)

        def catch(number: int, _: object) -> None:
            restore()
            caught.append(number)
            self._loop.call_soon_threadsafe(leave)

        def restore() -> None:
            for number, handler in previous.items():
                signal.signal(number, handler)

        previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        for number in previous:
            signal.signal(number, catch)
        try:
            await serving
        finally:
            restore()
            if caught:
                signal.raise_signal(caught[0])
