"""Delta debugging, for an engine that answers many questions at once for little more than the price of one."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)
Test = Callable[[list[tuple[T, ...]]], list[bool]]
"""A test says of each selection whether the run fails with just those."""

_PARTS = 16
_FEW = 12


def shrink(items: Sequence[T], test: Test[T]) -> Iterator[tuple[T, ...]]:
    """Yield ever smaller selections of `items` that fail, as they all do together. From the last, none can be taken.

    Items that act together should be next to each other.
    """
    known: dict[tuple[T, ...], bool] = {}

    def failing(selections: list[tuple[T, ...]]) -> list[tuple[T, ...]]:
        if new := [selection for selection in dict.fromkeys(selections) if selection not in known]:
            known.update(zip(new, test(new), strict=True))
        return [selection for selection in selections if known[selection]]

    kept, parts = tuple(items), _PARTS
    while kept:
        chunks = _split(kept, parts)
        without = {_without(kept, [chunk]): chunk for chunk in chunks}
        smaller = failing([*without, *(_stretches(kept) if parts == _PARTS else ())])
        # Chunks that can go one by one can often go together.
        spare = [without[selection] for selection in smaller if selection in without]
        counts = {-(-len(spare) * eighths // 8) for eighths in range(1, 9)} - {0, 1}
        best = min(map(len, smaller), default=0)
        together = [_without(kept, spare[:count]) for count in sorted(counts)]
        smaller += failing([selection for selection in together if len(selection) < best])
        if not smaller and len(kept) <= min(parts, _FEW):
            # Failure is not monotone: two may go where neither can alone.
            smaller = failing([_without(kept, pair) for pair in itertools.combinations(chunks, 2)])
        if smaller:
            yield (kept := min(smaller, key=len))
            parts = _PARTS if len(kept) <= 4 * _PARTS else parts
        elif parts >= len(kept):
            return
        else:
            parts *= 4


def _split(items: tuple[T, ...], parts: int) -> list[tuple[T, ...]]:
    ends = sorted({len(items) * part // parts for part in range(parts + 1)})
    return [items[start:stop] for start, stop in itertools.pairwise(ends)]


def _without(items: tuple[T, ...], chunks: Sequence[tuple[T, ...]]) -> tuple[T, ...]:
    gone = set(itertools.chain(*chunks))
    return tuple(item for item in items if item not in gone)


def _stretches(items: tuple[T, ...]) -> list[tuple[T, ...]]:
    """The stretches are the empty one, and halves, quarters, eighths and sixteenths that overlap by half."""
    stretches: list[tuple[T, ...]] = [()]
    for parts in (4, 8, 16, 32):
        stretches += [first + second for first, second in itertools.pairwise(_split(items, parts))]
    return [stretch for stretch in stretches if len(stretch) < len(items)]
