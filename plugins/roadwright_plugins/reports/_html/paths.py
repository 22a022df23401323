"""A report goes to the public, so it names files without the folders that they lie in on the user's disk."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from roadwright_plugins.reports._html.plan import Data

# Where the data hold settings: those of an experiment's optimizers and of a sweep's rows too.
_SETTINGS = ("scenario", "optimizers", "summary")
_SCENARIO_SUFFIXES = (".yaml", ".yml", ".json")
_PACKAGE_FOLDERS = ("site-packages", "dist-packages")


def without_folders(data: Data, output: Path) -> dict[str, Any]:
    """A copy of a result's or an experiment's data, with every path shortened, in sentences too."""
    named, inputs = set(_paths_in([data.get(key) for key in _SETTINGS])), list(data.get("inputs", ()))
    # Files that were given on the command line are recorded as they were typed.
    paths = {text: Path(text).resolve() for text in (*named, *inputs)}
    # The scenario's own file is read first, and is the one input that no setting names.
    own = [paths[file] for file in inputs[:1] if file.endswith(_SCENARIO_SUFFIXES) and file not in named]
    names = _short_names(set(paths.values()), own[0].parent if own else None)
    # Messages may also mention other files in these folders.
    folders = {path.parent: "." for path in names} | {output.resolve(): ".", Path.home(): "~"}
    short = {str(folder): name for folder, name in folders.items() if folder.name}
    short |= {text: names[path] for text, path in paths.items()}
    if not short:
        return dict(data)
    longest_first = "|".join(map(re.escape, sorted(short, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w/.])(?:{longest_first})(?![\w-])")
    return _with_texts(data, lambda text: pattern.sub(lambda found: short[found[0]], text))


def _short_names(paths: set[Path], home: Path | None) -> dict[Path, str]:
    """Each as a scenario in the folder `home` could name it."""
    names = {}
    for path in paths:
        if packages := [folder for folder in path.parents if folder.name in _PACKAGE_FOLDERS]:
            names[path] = f"package:{path.relative_to(packages[0]).as_posix()}"
        elif home and home in path.parents:
            names[path] = path.relative_to(home).as_posix()
    # A file in a folder that is an input itself, as a GMNS network is, keeps its place in that folder.
    tops = {
        path: next(top for top in (*reversed(path.parents), path) if top in paths)
        for path in paths - names.keys()
    }
    for path, top in tops.items():
        ending = _own_ending(top, set(tops.values()) - {top}, names.values())
        names[path] = (ending / path.relative_to(top)).as_posix()
    return names


def _own_ending(path: Path, others: set[Path], taken: Collection[str]) -> Path:
    """The bare name, with only as many folders as tell it from the others."""
    for size in range(1, len(path.parts)):
        ending = path.parts[-size:]
        if all(other.parts[-size:] != ending for other in others) and "/".join(ending) not in taken:
            return Path(*ending)
    return path


def _paths_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        # A name of the user's can look like a path, and be too long for one.
        with suppress(OSError):
            if (path := Path(value)).is_absolute() and len(path.parts) > 2 and path.exists():
                yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _paths_in(item)


def _with_texts(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, Mapping):
        return {_with_texts(key, change): _with_texts(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_texts(item, change) for item in value]
    return change(value) if isinstance(value, str) else value
