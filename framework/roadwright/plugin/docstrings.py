"""The docstrings under a model's fields.

Pydantic can read them too, but it parses the source of every model as that is defined, on every start.
"""

import ast
import inspect
import textwrap
from functools import cache
from itertools import pairwise


@cache
def field_docstrings(model: type) -> dict[str, str]:
    """By field, inherited ones too."""
    found: dict[str, str] = {}
    for base in reversed(model.__mro__):
        if getattr(base, "model_fields", None):
            found |= _own_docstrings(base)
    return found


def _own_docstrings(model: type) -> dict[str, str]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError, SyntaxError):
        # A class typed at the prompt has no source.
        return {}
    found = {}
    for pair in pairwise(getattr(definition, "body", ())):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = inspect.cleandoc(text)
    return found
