"""Which messages to drop: an evolution of small sets, which begins with losses that follow each other closely."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Sequence

import numpy as np

from cagenet.studies.search.judge import Outcome, leaders
from cagenet.studies.search.records import Message

Losses = tuple[Message, ...]

_PARENTS = 12
_NEWCOMERS = 0.3
_ATTEMPTS = 20


def propose_losses(
    pool: list[Message], most: int, starts: Iterable[Sequence[Message]], width: int, random: np.random.Generator
) -> Generator[list[Losses], list[Outcome], None]:
    """Propose generations of at most `most` messages from `pool`. It ends when it can think of none that is new."""
    if not pool:
        return
    breeder = _Breeder(pool, min(most, len(pool)), random)
    tried: dict[Losses, Outcome] = {}
    known = set(pool)
    generation = dict.fromkeys(tuple(start) for start in starts if start and known.issuperset(start))
    while True:
        parents = [losses for losses, _ in leaders(list(tried.items()), _PARENTS)]
        for _ in range(_ATTEMPTS * width):
            bred = breeder.child(parents) if parents and random.random() > _NEWCOMERS else breeder.newcomer()
            if (losses := tuple(sorted(set(bred)))) not in tried:
                generation[losses] = None
            if len(generation) >= width:
                break
        if not generation:
            return
        tried.update(zip(generation, (yield list(generation)), strict=True))
        generation = {}


class _Breeder:
    def __init__(self, pool: list[Message], size: int, random: np.random.Generator) -> None:
        self._size, self._random = size, random
        self._known = set(pool)
        self._in_step: dict[int, list[Message]] = defaultdict(list)
        for message in pool:
            self._in_step[message.step].append(message)
        self._steps = np.array(sorted(self._in_step))

    def newcomer(self) -> list[Message]:
        """Pick one message again and again, or any, in steps that follow each other; now and then, scattered."""
        random = self._random
        first = self._any(int(random.choice(self._steps)))
        pace = random.choice([0.5, 1, 1, 1, 2, len(self._steps) / self._size])
        steps = [first.step + int(place * pace) for place in range(self._size)]
        return [self._moved(first, step) for step in steps] if random.random() < 0.5 else list(map(self._any, steps))

    def child(self, parents: list[Losses]) -> list[Message]:
        random = self._random
        losses = list(parents[min(random.integers(len(parents), size=2))])
        shift = int(random.choice([-1, 1]) * random.geometric(0.3))
        if random.random() < 0.2:
            return [self._moved(message, message.step + shift) for message in losses]
        losses += [self._any(losses[-1].step + 1) for _ in range(self._size - len(losses))]
        for place in random.integers(len(losses), size=random.geometric(0.6)):
            own, other = losses[place], losses[random.integers(len(losses))]
            changes = self._any(own.step), self._moved(own, own.step + shift), self._any(other.step + shift)
            losses[place] = changes[random.integers(len(changes))]
        return losses

    def _any(self, step: int) -> Message:
        """Pick a message of that step, or of the nearest that has messages."""
        messages = self._in_step[int(self._steps[np.abs(self._steps - step).argmin()])]
        return messages[self._random.integers(len(messages))]

    def _moved(self, message: Message, step: int) -> Message:
        moved = message._replace(step=step)
        return moved if moved in self._known else self._any(step)
