"""Finds plugins, and builds them from a name and options."""

import hashlib
import inspect
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, TypeVar

import pluggy
from pydantic import BeforeValidator, SerializeAsAny, ValidationInfo

from roadwright.errors import suggestion
from roadwright.files.reading import read_bytes
from roadwright.notes import warn
from roadwright.plugin.assigner import Assigner
from roadwright.plugin.check import Check
from roadwright.plugin.design import DesignKind
from roadwright.plugin.executor import Executor
from roadwright.plugin.formats import DemandFormat, NetworkFormat
from roadwright.plugin.hookspecs import Hooks
from roadwright.plugin.objective import Objective
from roadwright.plugin.optimizer import Optimizer
from roadwright.plugin.options import Plugin
from roadwright.plugin.report import Report

P = TypeVar("P", bound=Plugin)

KINDS: tuple[type[Plugin], ...] = (
    Assigner, Optimizer, Objective, DesignKind, NetworkFormat, DemandFormat, Check, Report, Executor,
)  # fmt: skip

DEFAULTS = {
    "assigner": "gradient-projection",
    "optimizer": "auto",
    "objective": "total-travel-time",
    "check": "sumo",
    "executor": "threads",
}


class Registry:
    """The installed plugins, and those in some local files. One that fails is reported and skipped."""

    def __init__(self, files: Iterable[Path] = ()) -> None:
        self.failures: dict[str, str] = {}
        self._found: dict[str, dict[str, Any]] = {}
        self._manager = pluggy.PluginManager("roadwright")
        self._manager.add_hookspecs(Hooks)
        # Built-ins go first, so that a stranger's plugin cannot take over one of their names.
        entries = entry_points(group="roadwright")
        for entry in sorted(entries, key=lambda e: (getattr(e.dist, "name", "") != "roadwright", e.name)):
            self._register(entry.name, entry.load)
        for file in files:
            warn(f"Running the code in the local plugin {file}")
            source = read_bytes(file)
            self._register(str(file), lambda file=file, source=source: _module_from(file, source))

    def _register(self, name: str, load: Any) -> None:
        try:
            self._manager.register(load(), name)
            self._manager.check_pending()
        except (Exception, SystemExit) as error:
            if not isinstance(error, ValueError) and self._manager.has_plugin(name):
                self._manager.unregister(name=name)
            self._fail(name, f"{type(error).__name__}: {error}")

    def _fail(self, name: str, cause: str) -> None:
        self.failures[name] = cause
        warn(f"The plugin '{name}' failed to load: {cause}")

    def all(self, base: type[P]) -> Mapping[str, type[P]]:
        """Every plugin of one kind, by name."""
        if base.kind not in self._found:
            found: dict[str, Any] = {}
            hook = getattr(self._manager.hook, f"roadwright_{base.kind.replace('-', '_')}s")
            # Implementations are called one by one, so that a broken one does not take the rest with it.
            for implementation in hook.get_hookimpls():
                try:
                    for plugin in implementation.function() or ():
                        found[_usable_name(plugin, base, found)] = plugin
                except Exception as error:
                    self._fail(implementation.plugin_name, f"{type(error).__name__}: {error}")
            self._found[base.kind] = dict(sorted(found.items()))
        return self._found[base.kind]

    def named(self, base: type[P], name: str) -> type[P]:
        known = self.all(base)
        if name not in known:
            failed = "".join(
                f" (the plugin '{key}' failed to load: {why})" for key, why in self.failures.items()
            )
            raise ValueError(f"there is no {base.kind} '{name}'{suggestion(name, known)}{failed}")
        return known[name]

    def build(self, base: type[P], spec: Any, context: Any = None) -> P:
        """A plugin from its bare name, or from a mapping of `name` and options."""
        if isinstance(spec, base):
            return spec
        if not isinstance(spec, str | Mapping | None):
            raise ValueError(f"should be the {base.kind}'s name, or a mapping with `name` and options")
        options = {"name": spec} if isinstance(spec, str) else dict(spec or {})
        name = options.pop("name", None) or DEFAULTS.get(base.kind)
        if name is None:
            raise ValueError(f"needs the {base.kind}'s `name`")
        return self.named(base, str(name)).model_validate(options, context=context)


def _usable_name(plugin: Any, base: type[Plugin], taken: Mapping[str, Any]) -> str:
    if not (isinstance(plugin, type) and issubclass(plugin, base) and hasattr(plugin, "name")):
        raise TypeError(f"{plugin!r} is not a subclass of {base.__name__} with a `name`")
    if inspect.isabstract(plugin):
        raise TypeError(f"{plugin.__name__} does not define {', '.join(sorted(plugin.__abstractmethods__))}")
    if taken.get(plugin.name, plugin) is not plugin:
        raise ValueError(f"there is already a {base.kind} called '{plugin.name}'")
    return plugin.name


def _module_from(file: Path, source: bytes) -> ModuleType:
    # Named after its content, so that a file edited between two runs is loaded afresh.
    name = f"roadwright_local_{hashlib.sha256(bytes(file) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(file)
        try:
            exec(compile(source, file, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


@cache
def installed() -> Registry:
    return Registry()


def registry_with(files: Sequence[Path]) -> Registry:
    return Registry(files) if files else installed()


def registry_in(info: ValidationInfo) -> Registry:
    return (info.context or {}).get("registry") or installed()


def by_name(base: type[Plugin]) -> BeforeValidator:
    """Lets a field hold a plugin that is given by name, as in `objective: {name: fuel}`."""

    def build(spec: Any, info: ValidationInfo) -> Plugin:
        return registry_in(info).build(base, spec, info.context)

    return BeforeValidator(build)


AnyObjective = Annotated[SerializeAsAny[Objective], by_name(Objective)]
"""The type of an option that names an objective or measure."""
