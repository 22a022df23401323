"""Gathers the warnings and assumptions of many runs, without saying anything twice."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from roadwright.notes import Notes, log, taking_notes


@contextmanager
def muted() -> Iterator[None]:
    """Warnings are noted but not shown."""

    def quiet(record: logging.LogRecord) -> bool:
        return record.levelno != logging.WARNING

    log.addFilter(quiet)
    try:
        yield
    finally:
        log.removeFilter(quiet)


@contextmanager
def labelled(notes: Notes, prefix: str = "") -> Iterator[None]:
    """Gather a run's notes into the experiment's. Each warning is shown once, and names its run."""
    own = Notes()
    try:
        with muted(), taking_notes(own):
            yield
    finally:
        absorb(notes, own, prefix)


def absorb(notes: Notes, other: Notes, prefix: str = "") -> None:
    for warning in other.warnings:
        if warning not in notes.warnings and prefix + warning not in notes.warnings:
            notes.warnings.append(prefix + warning)
            log.warning(prefix + warning)
    notes.assumptions += [text for text in other.assumptions if text not in notes.assumptions]
    notes.inputs.update(other.inputs)
