"""The `roadwright` command. Its modules import the engine inside functions, so that `--help` is quick."""

import atexit
import gc
import os
import sys
from threading import Timer
from typing import Annotated

import typer

from roadwright.cli import catalogue, experiments, init, studies, validate
from roadwright.errors import InputError, RunError
from roadwright.version import __version__

_START_UP_SECONDS = 2.0

app = typer.Typer(
    help="Road network design: one-way streets, capacity, signals and prices, checked in SUMO.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(studies.run)
app.command()(studies.evaluate)
app.command()(studies.assign)
app.command()(studies.check)
app.command()(experiments.compare)
app.command()(experiments.sweep)
app.command()(init.init)
app.command()(validate.validate)
app.command()(catalogue.plugins)
app.command()(catalogue.scenarios)
app.command()(catalogue.schema)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"roadwright {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks, for writing plugins.")] = False,
) -> None:
    from roadwright.cli.terminal import show_log

    show_log(debug)


def _pause_garbage_collection() -> None:
    """Imports make many objects that all stay. Searching them, as they come and at exit, only takes time."""
    gc.disable()
    timer = Timer(_START_UP_SECONDS, gc.enable)
    timer.daemon = True
    timer.start()
    atexit.register(gc.freeze)


def main() -> None:
    # The engine spreads work over the cores itself. BLAS threads would only fight it, and slow start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _pause_garbage_collection()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="roadwright")
    except InputError as error:
        more = f"\n({len(error.others)} more; `roadwright validate` lists all of a scenario's problems)"
        print(f"Error: {error}{more * bool(error.others)}", file=sys.stderr)
        sys.exit(2)
    except SystemExit as leaving:
        # Typer ends with 130 after Ctrl-C, but the contract has only 0, 1 and 2.
        sys.exit(1 if leaving.code == 130 else leaving.code)
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        known = isinstance(error, RunError | OSError)
        cause = error if known else f"{type(error).__name__}: {error} (`roadwright --debug` shows where)"
        print(f"Error: {cause}", file=sys.stderr)
        sys.exit(1)
