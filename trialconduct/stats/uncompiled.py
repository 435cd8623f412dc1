"""A kernel run by Python, so that it gives just what its machine code would, to the last bit.

Arithmetic and the C library's functions round alike in both. Powers do not, so they are worked out
here as numba does. A kernel that uses anything not known to agree has no such form.
"""

import ast
import builtins
import inspect
import itertools
import math
import textwrap
import time
from collections.abc import Callable, Container, Iterator
from types import FunctionType
from typing import Any

import numpy as np

_BUILT_IN = "abs bool divmod enumerate float int len list max min range reversed round zip"
_OF_MODULES = {
    "math": "acos asin atan ceil copysign cos cosh e erf erfc exp expm1 floor gcd inf isfinite "
    "isinf isnan log log1p nan pi sin sinh sqrt tan tanh",
    "np": "abs arange bool_ empty empty_like float64 full inf int8 int64 maximum minimum nan ones "
    "searchsorted sqrt uint64 where zeros zeros_like",
}
_METHODS = "all any append copy fill heapify heappop heappush max min pop ravel reshape"
_MOST_BYTES = 2**24


class NeedsCompilingError(Exception):
    """Python cannot be relied on for this kernel, or for this call."""


class Uncompiled:
    """The `function`, which may call `kernels`. Raises `NeedsCompilingError` if it might differ."""

    def __init__(self, function: FunctionType, kernels: Container[object]) -> None:
        self._kernels, self._deadline = kernels, math.inf
        self._is_time_to_look = itertools.cycle([False] * 63 + [True])
        self._rewritten: dict[FunctionType, Callable[..., Any]] = {}
        self._function = self._rewrite(function)
        self.kernel_count = len(self._rewritten)

    def run(self, arguments: tuple[Any, ...], seconds: float) -> Any:
        """What the kernel gives. If it fails or takes longer, its arguments are left as they were.

        It then raises `NeedsCompilingError` or `TimeoutError`.
        """
        if seconds <= 0:
            raise TimeoutError
        arrays = list(_arrays_in(arguments))
        if sum(each.nbytes for each in arrays) > _MOST_BYTES or any(map(_is_narrow, arrays)):
            raise NeedsCompilingError
        before = [(each, each.copy()) for each in arrays if each.flags.writeable]
        self._deadline = time.thread_time() + seconds
        try:
            with np.errstate(all="ignore"):
                return _each(_as_returned, self._function(*_each(_as_given, arguments)))
        except Exception as error:
            for array, values in before:
                array[...] = values
            if isinstance(error, TimeoutError):
                raise
            # Where Python refuses, as to divide by 0, machine code may go on.
            raise NeedsCompilingError from error

    def _range(self, *ends: int) -> range:
        """A `range` that looks at the clock now and then, so that a long call can be given up."""
        if next(self._is_time_to_look) and time.thread_time() > self._deadline:
            raise TimeoutError
        return range(*ends)

    def _rewrite(self, function: FunctionType) -> Callable[..., Any]:
        if function not in self._rewritten:
            tree = _tree_of(function)
            cells = (cell.cell_contents for cell in function.__closure__ or ())
            names = function.__globals__ | dict(
                zip(function.__code__.co_freevars, cells, strict=True)
            )
            callees = {name: names[name] for name in _callees(tree, names, self._kernels)}
            names |= {name: self._rewrite(callee) for name, callee in callees.items()}
            names |= {"range": self._range, _power.__name__: _power}
            tree = ast.fix_missing_locations(_Powers().visit(tree))
            exec(compile(tree, function.__code__.co_filename, "exec"), names)
            self._rewritten[function] = names[function.__code__.co_name]
        return self._rewritten[function]


def _tree_of(function: FunctionType) -> ast.Module:
    """The function's definition, without its decorators."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    (definition,) = tree.body
    if not isinstance(definition, ast.FunctionDef):
        raise NeedsCompilingError
    definition.decorator_list = []
    return tree


def _callees(tree: ast.AST, names: dict[str, Any], kernels: Container[object]) -> Iterator[str]:
    """The names of the kernels that it calls, if all else that it does is known to agree."""
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id=module), attr=name) if module in _OF_MODULES:
                agrees = name in _OF_MODULES[module].split()
            case ast.Call(func=ast.Attribute(value=ast.Name(id=module))) if module in _OF_MODULES:
                continue
            case ast.Call(func=ast.Attribute(attr=name)):
                agrees = name in _METHODS.split()
            case ast.Name(id=name) if isinstance(names.get(name), FunctionType):
                agrees = names[name] in kernels
                yield name
            case ast.Call(func=ast.Name(id=name)) if name in names:
                agrees = isinstance(names[name], FunctionType | type)
            case ast.Call(func=ast.Name(id=name)) if hasattr(builtins, name):
                agrees = name in _BUILT_IN.split()
            case ast.MatMult() | ast.AugAssign(op=ast.Pow()):
                agrees = False
            case _:
                continue
        if not agrees:
            raise NeedsCompilingError


class _Powers(ast.NodeTransformer):
    """Writes `a ** b` as a call of `_power`."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        """The operation, with every power in it replaced."""
        self.generic_visit(node)
        if not isinstance(node.op, ast.Pow):
            return node
        return ast.Call(ast.Name(_power.__name__, ast.Load()), [node.left, node.right], [])


def _power(base: Any, exponent: Any) -> Any:
    """A whole power is found by squaring, which rounds otherwise than Python's `**`."""
    if not isinstance(exponent, int | np.integer) or abs(int(exponent)) > 2**16:
        return math.pow(base, exponent)
    if exponent < 0:
        return 1.0 / _power(base, -exponent)
    result = base**0
    while exponent:
        if exponent & 1:
            result = result * base
        base, exponent = base * base, exponent >> 1
    return result


def _arrays_in(value: Any) -> Iterator[np.ndarray[Any, Any]]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for each in value:
            yield from _arrays_in(each)


def _is_narrow(array: np.ndarray[Any, Any]) -> bool:
    """numba widens such numbers before it computes with them, and NumPy does not."""
    return array.dtype.kind in "iuf" and array.itemsize < 8


def _each(change: Callable[[Any], Any], value: Any) -> Any:
    """The value changed or, if it is a tuple, each thing in it."""
    if not isinstance(value, tuple):
        return change(value)
    parts = (_each(change, part) for part in value)
    return tuple(parts) if type(value) is tuple else type(value)(*parts)


def _as_given(value: Any) -> Any:
    """In numba, the fields of an array's records are attributes."""
    has_records = isinstance(value, np.ndarray) and value.dtype.names
    return value.view(np.recarray) if has_records else value


def _as_returned(value: Any) -> Any:
    """numba gives Python's own numbers."""
    return value.item() if isinstance(value, np.generic) else value
