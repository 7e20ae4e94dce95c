"""Options that several functions share, written once."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def with_options_of(receiver: Callable[..., Any]) -> Callable[[F], F]:
    """Decorate a function that hands its `**options` to `receiver`, so that `help` and the commands list them."""
    shared = inspect.signature(receiver).parameters.values()
    public = [each for each in shared if each.kind is each.KEYWORD_ONLY]

    def extend(function: F) -> F:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *public])
        return function

    return extend
