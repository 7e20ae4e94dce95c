"""The options of a plug-in, which notice whether it reads them."""

import copy
from collections.abc import Callable
from typing import Any


class Options(dict[str, Any]):
    """These are a plug-in's options. Each that it looks at is entered in `read`, under `prefix`."""

    def __init__(self, values: dict[str, Any], prefix: str, read: set[str]) -> None:
        super().__init__(copy.deepcopy(dict(dict.items(values))))
        self._prefix, self._read = prefix, read

    def __reduce__(self) -> Any:
        return Options, (dict(dict.items(self)), self._prefix, self._read)


def _noting(method: str, one_key: bool) -> Callable[..., Any]:
    def noted(options: Options, *arguments: Any) -> Any:
        names = arguments[:1] if one_key else dict.keys(options)
        options._read.update(f"{options._prefix}.{name}" for name in names)
        return getattr(dict, method)(options, *arguments)

    return noted


for _method in ("__getitem__", "__contains__", "get", "pop", "setdefault"):
    setattr(Options, _method, _noting(_method, one_key=True))
for _method in ("__iter__", "__or__", "__ror__", "keys", "values", "items", "copy"):
    setattr(Options, _method, _noting(_method, one_key=False))
