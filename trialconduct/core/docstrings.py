"""The docstrings under a class's attributes.

Pydantic can read them, but it goes through the source anew for each class, which takes a fifth of
the time of `check`. Here each file is parsed once.
"""

import ast
import inspect
import linecache
import sys
from functools import lru_cache
from itertools import pairwise


def attribute_docstrings(cls: type) -> dict[str, str]:
    """By name, those of the class's own attributes. A class with no file has none."""
    file = getattr(sys.modules.get(cls.__module__), "__file__", None) or ""
    linecache.checkcache(file)  # a plugin may have been edited
    return _by_class("".join(linecache.getlines(file))).get(cls.__name__, {})


@lru_cache(maxsize=8)
def _by_class(source: str) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {}
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # the file has changed since it was imported
        return found
    while statements:
        statement = statements.pop()
        statements += getattr(statement, "body", [])
        if not isinstance(statement, ast.ClassDef):
            continue
        for pair in pairwise(statement.body):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found.setdefault(statement.name, {})[name] = inspect.cleandoc(text)
    return found
