"""Options in words, for `roadwright plugins NAME` and for the scenario reference."""

import json
from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from roadwright.plugin.docstrings import field_docstrings
from roadwright.plugin.options import Plugin

_WORDS = {bool: "true or false", int: "whole number", float: "number", str: "text", Path: "file"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


class Option(NamedTuple):
    key: str
    """Dotted, with `[]` for the items of a list."""
    type: str
    default: str
    text: str


def description(model: type) -> str:
    return (model.__doc__ or "").strip().partition("\n")[0]


def options_of(model: type[BaseModel], prefix: str = "") -> Iterator[Option]:
    """Every option, and those of the blocks inside it."""
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        text = " ".join((field.description or field_docstrings(model).get(name, "")).split())
        yield Option(key, _words(field.annotation) + _bounds(field), _default(field), text)
        for suffix, block in dict(_blocks(field.annotation)).items():
            yield from options_of(block, f"{key}{suffix}.")


def _words(annotation: Any) -> str:
    origin, parts = (
        get_origin(annotation),
        [part for part in get_args(annotation) if part not in (NoneType, ...)],
    )
    if origin is Annotated:
        return _words(parts[0])
    if origin is Literal:
        return ", ".join(f"`{part}`" for part in parts)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(_words, parts)))
    if origin in (tuple, list):
        return (
            f"list ({_words(parts[0])})" if len(parts) == 1 else f"list of {len(parts)} ({_words(parts[0])})"
        )
    if origin is dict:
        return f"mapping ({_words(parts[1])})"
    if isinstance(annotation, type) and issubclass(annotation, Plugin):
        return annotation.kind
    return _WORDS.get(annotation, "block")


def _bounds(field: FieldInfo) -> str:
    found = [(sign, getattr(rule, name, None)) for rule in field.metadata for name, sign in _BOUNDS.items()]
    return "".join(f", {sign} {bound:g}" for sign, bound in found if bound is not None)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default is None or field.default in ((), {}) or isinstance(field.default, BaseModel):
        return ""
    return field.default if isinstance(field.default, str) else json.dumps(field.default, default=str)


def _blocks(annotation: Any, suffix: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not issubclass(annotation, Plugin):
            yield suffix, annotation
        return
    marks: dict[Any, str] = {tuple: "[]", list: "[]", dict: ".NAME"}
    for part in get_args(annotation):
        yield from _blocks(part, suffix + marks.get(get_origin(annotation), ""))
