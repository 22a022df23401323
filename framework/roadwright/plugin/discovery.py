"""Finds the plugins in a package's modules."""

import pkgutil
from importlib import import_module
from typing import TypeVar

from roadwright.plugin.options import Plugin

P = TypeVar("P", bound=Plugin)


def plugins_in(package: str, base: type[P]) -> list[type[P]]:
    """The named plugins that a package's modules offer, so that adding one takes just one new file.

    Modules whose names begin with an underscore are not imported: kernels, for one, belong there.
    """
    found: list[type[P]] = []
    for entry in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        if not entry.name.rpartition(".")[2].startswith("_"):
            members = vars(import_module(entry.name)).values()
            found += [m for m in members if isinstance(m, type) and base in m.__mro__ and "name" in vars(m)]
    return list(dict.fromkeys(found))
