"""Many numpy generators that are asked as one."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Streams:
    """Each method of a `Generator`, with the answers along two leading axes of the given `shape`.

    A single generator stands for all, as when the runs of a search share their seed.
    """

    def __init__(self, generators: Sequence[np.random.Generator], shape: tuple[int, int]) -> None:
        self._generators, self._shape = generators, shape

    def spawn(self, count: int) -> list["Streams"]:
        children = zip(*(generator.spawn(count) for generator in self._generators), strict=True)
        return [Streams(each, self._shape) for each in children]

    def __getattr__(self, method: str) -> Callable[..., NDArray[Any]]:
        if method.startswith("_"):  # a fork asks for `__deepcopy__` and the like
            raise AttributeError(method)

        def draw(*arguments: Any, **options: Any) -> NDArray[Any]:
            drawn = np.array([getattr(generator, method)(*arguments, **options) for generator in self._generators])
            each = drawn.shape[1:] or (1,)
            drawn = drawn.reshape(len(drawn) // self._shape[1], self._shape[1], *each)
            return np.broadcast_to(drawn, (*self._shape, *each)).copy("F")

        return draw
