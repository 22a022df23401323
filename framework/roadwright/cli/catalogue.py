"""The commands that only look: plugins, scenarios and schema."""

import json
from typing import Annotated

import typer

from roadwright.errors import InputError, suggestion


def plugins(name: Annotated[str | None, typer.Argument(help="Show this plugin's options.")] = None) -> None:
    """List the installed plugins, or one plugin's options."""
    from roadwright.plugin.registry import KINDS, installed
    from roadwright.scenario.reference import description, options_of

    found = {base.kind: installed().all(base) for base in KINDS}
    if name is None:
        for kind, named in found.items():
            print(
                f"{kind}s:", *(f"  {key:<24}{description(plugin)}" for key, plugin in named.items()), sep="\n"
            )
        for key, cause in installed().failures.items():
            print(f"failed to load:\n  {key:<24}{cause}")
        return
    matches = [named[name] for named in found.values() if name in named]
    if not matches:
        raise InputError(
            f"there is no plugin '{name}'{suggestion(name, {key for n in found.values() for key in n})}"
        )
    for plugin in matches:
        print(f"{plugin.kind} {name}: {description(plugin)}")
        for option in options_of(plugin):
            default = f" [{option.default}]" * bool(option.default)
            print(f"  {option.key}: {option.type}{default}\n      {option.text}")


def scenarios() -> None:
    """List the bundled scenarios, which run by name."""
    from roadwright.scenario.bundled import bundled_scenarios, description

    for name, path in bundled_scenarios().items():
        print(f"{name:<24}{description(path)}")


def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from roadwright.plugin.registry import installed
    from roadwright.scenario.schema import scenario_schema

    print(json.dumps(scenario_schema(installed()), indent=1))
