"""The one loop that plays runs on `sim` or `batch`, to their end or to their first failure."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from cagenet.engine.batch.batch import Batch
from cagenet.engine.nodes.sim import Sim
from cagenet.engine.step.commands import NO_ORDERS, Orders
from cagenet.engine.step.step_figures import Step
from cagenet.engine.trials import Until
from cagenet.errors import DivergenceError, as_ours


class Ending(NamedTuple):
    lengths: list[int | None]
    """The steps of each run. It is None for a run of a batch whose numbers grew without bound before its end."""
    error: Exception | None = None

    @property
    def status(self) -> Literal["complete", "diverged", "failed"]:
        if self.error is None:
            return "complete"
        return "diverged" if isinstance(self.error, DivergenceError) else "failed"

    @property
    def reason(self) -> str | None:
        return None if self.error is None else str(as_ours(self.error))

    def check(self) -> None:
        """Raise the error that ended the runs, if one did."""
        if self.error is not None:
            raise self.error


def play(
    engine: Sim | Batch,
    keep: Callable[[list[Step]], None] = lambda steps: None,
    until: Until | None = None,
    stopped: Callable[[], bool] = lambda: False,
    orders: Callable[[int], Orders] = lambda step: NO_ORDERS,
) -> Ending:
    """`keep` is handed the finished steps a few at a time, however the runs end. `orders` gives those of each step.

    A batch goes on until its last run has ended, so the steps that it hands over can outlast a run.
    """
    world, error = engine.world, None
    last, watched = until or (world.scenario.steps, ())
    lengths = np.full(len(world.seeds), world.step)
    going, sound = np.ones(len(lengths), bool), np.ones(len(lengths), bool)
    with np.errstate(all="ignore"):  # overflow ends a run as diverged, which says more than a warning
        try:
            try:
                while world.step < last and not world.done and going.any() and not stopped():
                    move = engine.advance(orders(world.step))
                    lengths += going
                    if isinstance(engine, Batch):
                        sound &= ~(going & engine.unsound)
                        going &= sound
                    for name in watched:
                        going &= ~np.ravel(move.slacks[name] < 0)
                    if engine.due:
                        keep(engine.take())
            finally:
                keep(engine.take())
        except Exception as raised:
            error = raised
    return Ending([length if whole else None for length, whole in zip(lengths.tolist(), sound, strict=True)], error)
