"""Two mends to Numba's cache on disk. Both reach into Numba, and give way if a version differs inside."""

import zlib
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from numba.core.dispatcher import Dispatcher


def mend_cache(dispatcher: Any) -> None:
    with suppress(AttributeError, OSError):
        _follow_callees(dispatcher)
    with suppress(AttributeError):
        store = dispatcher._cache
        store.load_overload = partial(_load_without_the_compiler, store, store.load_overload)


def _follow_callees(dispatcher: Any) -> None:
    """Numba renews a cache only when the kernel's own file changes, though it holds its callees' code too."""
    index, files = dispatcher._cache._cache_file, _callee_files(dispatcher.py_func.__globals__, set())
    index._source_stamp = index._source_stamp, sorted(map(_checksum, files))


def _callee_files(namespace: dict[str, Any], found: set[str]) -> set[str]:
    """The files of the kernels that a module imports, and of those that they import."""
    for value in namespace.values():
        if isinstance(value, Dispatcher) and (theirs := value.py_func.__globals__) is not namespace:
            file = value.py_func.__code__.co_filename
            if file not in found:
                found.add(file)
                _callee_files(theirs, found)
    return found


@cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())


def _load_without_the_compiler(store: Any, usual: Any, signature: Any, context: Any) -> Any:
    """Numba sets up its whole compiler before it looks in the cache, which takes half a second.

    Code that is already compiled needs only the runtime, which allocates its arrays.
    """
    try:
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        return store._load_overload(signature, context)
    except Exception:
        return usual(signature, context)
