"""From text to a graph. The text is data: only its syntax tree is looked at, and nothing is run."""

import ast
import inspect
import math
import re
from collections import ChainMap
from collections.abc import Callable, Mapping
from functools import partial, reduce
from itertools import islice
from typing import Any

import numpy as np

from latticemc.core.parameters import suggestion
from latticemc.errors import InputError
from molecular.formula import shapes
from molecular.formula.graph import Node, apply, constant
from molecular.formula.grouping import in_groups
from molecular.formula.shapes import Misfit, Shaped, elementwise

LONGEST = 200_000  # characters
DEEPEST = 60
LARGEST_EXPONENT = 1000

NUMBERS = {"pi": math.pi, "e": math.e, "inf": math.inf}

_INVERSES = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_PLAIN = ("sqrt", "exp", "expm1", "log", "log1p", "abs", "floor", "erf", "erfc", "lgamma")

FUNCTIONS: dict[str, tuple[int | None, Callable[..., Node]]] = {
    **{name: (1, partial(apply, name)) for name in _PLAIN + _INVERSES},
    **{name[1:]: (1, partial(apply, name[1:])) for name in _INVERSES},
    **{"arc" + name[1:]: (1, partial(apply, name)) for name in _INVERSES},
    "log2": (1, lambda x: apply("log", x) / math.log(2)),
    "log10": (1, lambda x: apply("log", x) / math.log(10)),
    "ceil": (1, lambda x: -apply("floor", -x)),
    "sign": (1, lambda x: apply("lt", 0, x) - apply("lt", x, 0)),
    "atan2": (2, partial(apply, "atan2")),
    "arctan2": (2, partial(apply, "atan2")),
    "hypot": (2, lambda x, y: apply("sqrt", x * x + y * y)),
    "logaddexp": (2, partial(apply, "logaddexp")),
    "where": (3, partial(apply, "where")),
    "min": (None, lambda *values: reduce(partial(apply, "min"), values)),
    "max": (None, lambda *values: reduce(partial(apply, "max"), values)),
}
"""By name: the number of arguments (None for two or more), and what builds the node."""

ARRAY_FUNCTIONS: dict[str, Callable[..., Shaped]] = {
    "sum": shapes.summed,
    "mean": shapes.mean,
    "roll": shapes.rolled,
}
"""Each takes an array, and then whole numbers."""

Names = Mapping[str, Node | Shaped]

_OPERATORS: dict[type[ast.AST], Callable[[Node, Node], Node]] = {
    ast.Add: partial(apply, "add"),
    ast.Sub: partial(apply, "sub"),
    ast.Mult: partial(apply, "mul"),
    ast.Div: partial(apply, "div"),
    ast.Mod: lambda a, b: a - b * apply("floor", a / b),
    ast.Lt: partial(apply, "lt"),
    ast.LtE: partial(apply, "le"),
    ast.Gt: lambda a, b: apply("lt", b, a),
    ast.GtE: lambda a, b: apply("le", b, a),
    ast.Eq: partial(apply, "eq"),
    ast.NotEq: lambda a, b: 1 - apply("eq", a, b),
}

_HINTS: dict[type[ast.AST], str] = {
    ast.Attribute: "has an attribute. Write a function's bare name, as in sin(x).",
    ast.BitXor: "has ^. Write a power as **.",
    ast.BitAnd: 'has &. Write "and".',
    ast.BitOr: 'has |. Write "or".',
    ast.Tuple: "has a comma. Use a decimal point, and one formula.",
}
_TYPOGRAPHY = str.maketrans("−×·", "-**")


def parse(text: str, names: Names) -> Node:
    """Read a formula in `names`, or raise InputError."""
    return _Reader(text, names).read(condition=False)


def parse_condition(text: str, names: Names) -> Node:
    """Read a formula that is true (1) or false (0)."""
    return _Reader(text, names).read(condition=True)


class _Reader:
    def __init__(self, text: str, names: Names) -> None:
        if len(text) > LONGEST:
            raise InputError(f"the formula is longer than {LONGEST:,} characters.")
        self._text = " ".join(re.sub(r"#.*", "", text).translate(_TYPOGRAPHY).split())
        numbers = {name: constant(value) for name, value in NUMBERS.items()}
        self._names: Names = ChainMap(names, numbers)  # type: ignore[arg-type]

    def read(self, condition: bool) -> Node:
        try:
            tree = self._syntax_tree()
        except (RecursionError, MemoryError):
            raise InputError(f"the formula is nested more than {DEEPEST} deep.") from None
        except (SyntaxError, ValueError) as error:
            raise self._bad_syntax(error) from None
        node, shape = (self._condition if condition else self._value)(tree, 0)
        if math.prod(shape) == 1:
            return node
        if condition:  # it must hold for every element
            return apply("eq", shapes.summed(Shaped(1 - node, shape)).node, 0)
        raise self._refusal(tree, f"has the shape {shape}. Make it one number, with sum or mean.")

    def _syntax_tree(self) -> ast.expr:
        try:
            return ast.parse(self._text, mode="eval").body
        except (RecursionError, MemoryError):
            self._text = in_groups(self._text)
            return ast.parse(self._text, mode="eval").body

    def _value(self, tree: ast.expr, depth: int) -> Shaped:
        if depth > DEEPEST:
            raise InputError(f"the formula is nested more than {DEEPEST} deep.")
        try:
            value = self._build(tree, depth + 1)
        except InputError:
            raise
        except Misfit as problem:
            raise self._refusal(tree, str(problem)) from None
        except (ArithmeticError, ValueError):
            value = Shaped(constant(math.nan))
        if math.isnan(value.node.value):
            raise self._refusal(tree, "is undefined, or too large.")
        return value

    def _build(self, tree: ast.expr, depth: int) -> Shaped:
        match tree:
            case ast.Constant(value=int() | float() as number):
                return Shaped(constant(number if math.isfinite(number) else math.nan))
            case ast.Name(id=name):
                if name not in self._names:
                    raise self._refusal(tree, f"is not a known name. {self._hint(name)}")
                named = self._names[name]
                return named if isinstance(named, Shaped) else Shaped(named)
            case ast.UnaryOp(op=ast.USub()):
                return elementwise(Node.__neg__, self._value(tree.operand, depth))
            case ast.UnaryOp(op=ast.UAdd()):
                return self._value(tree.operand, depth)
            case ast.UnaryOp(op=ast.Not()):
                return elementwise(lambda x: 1 - x, self._condition(tree.operand, depth))
            case ast.BinOp(op=ast.Pow()):
                return self._power(tree, depth)
            case ast.BinOp(op=ast.MatMult()):
                factors = (self._value(side, depth) for side in (tree.left, tree.right))
                return shapes.matrix_product(*factors)
            case ast.BinOp() if type(tree.op) in _OPERATORS:
                return self._chain(tree, depth)
            case ast.BoolOp():
                _, join = FUNCTIONS["min" if isinstance(tree.op, ast.And) else "max"]
                return elementwise(join, *(self._condition(part, depth) for part in tree.values))
            case ast.Compare() if all(type(op) in _OPERATORS for op in tree.ops):
                sides = [self._value(side, depth) for side in (tree.left, *tree.comparators)]
                tests = (
                    elementwise(_OPERATORS[type(op)], *sides[k : k + 2])
                    for k, op in enumerate(tree.ops)
                )
                return reduce(partial(elementwise, Node.__mul__), tests)
            case ast.IfExp():
                branches = (self._value(branch, depth) for branch in (tree.body, tree.orelse))
                test = self._condition(tree.test, depth)
                return elementwise(partial(apply, "where"), test, *branches)
            case ast.Subscript():
                return self._subscript(tree, depth)
            case ast.Attribute(attr="T"):
                return shapes.rearranged(self._value(tree.value, depth), np.transpose)
            case ast.Call(func=ast.Name(id=name)) if name in ARRAY_FUNCTIONS and tree.args:
                return self._array_call(tree, name, depth)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(tree, name, depth)
        culprit = getattr(tree, "op", getattr(tree, "func", tree))
        raise self._refusal(tree, _HINTS.get(type(culprit), "is not allowed in a formula."))

    def _condition(self, tree: ast.expr, depth: int) -> Shaped:
        value = self._value(tree, depth)
        match tree:
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
                return value
        raise self._refusal(tree, "must be a condition, such as x > 0 and y < 1.")

    def _chain(self, tree: ast.expr, depth: int) -> Shaped:
        """A long sum or product leans left in the tree, and that is no nesting."""
        links = []
        while isinstance(tree, ast.BinOp) and type(tree.op) in _OPERATORS:
            links.append(tree)
            tree = tree.left
        value = self._value(tree, depth)
        for link in reversed(links):
            value = elementwise(_OPERATORS[type(link.op)], value, self._value(link.right, depth))
        return value

    def _power(self, tree: ast.BinOp, depth: int) -> Shaped:
        if isinstance(tree.right, ast.BinOp) and isinstance(tree.right.op, ast.Pow):
            raise self._refusal(tree, "is a tower of powers. Work out the exponent, or use exp.")
        base, exponent = self._value(tree.left, depth), self._value(tree.right, depth)
        if exponent.node.op == "constant" and abs(exponent.node.value) > LARGEST_EXPONENT:
            raise self._refusal(tree, f"has an exponent beyond {LARGEST_EXPONENT}.")
        return elementwise(Node.__pow__, base, exponent)

    def _subscript(self, tree: ast.Subscript, depth: int) -> Shaped:
        if not (value := self._value(tree.value, depth)).shape:
            hint = " The array of all coordinates is X." if "X" in self._names else ""
            raise Misfit(f"has an index on a single number.{hint}")
        index = self._index(tree.slice, depth)
        return shapes.rearranged(value, lambda places: places[index])

    def _index(self, tree: ast.expr | None, depth: int) -> Any:
        match tree:
            case None | ast.Constant(value=None):
                return None
            case ast.Constant(value=value) if value is Ellipsis:
                return Ellipsis
            case ast.Slice():
                return slice(
                    *(self._index(end, depth) for end in (tree.lower, tree.upper, tree.step))
                )
            case ast.Tuple() if depth <= DEEPEST:
                return tuple(self._index(part, depth + 1) for part in tree.elts)
            case ast.Compare() | ast.BoolOp():
                raise self._refusal(tree, "is a mask, and not an index. Multiply by it.")
        try:
            return self._value(tree, depth).whole_numbers()
        except Misfit as problem:
            raise self._refusal(tree, str(problem)) from None

    def _array_call(self, tree: ast.Call, name: str, depth: int) -> Shaped:
        function, (first, *others) = ARRAY_FUNCTIONS[name], tree.args
        values = [self._value(first, depth), *(self._index(other, depth) for other in others)]
        named = {str(given.arg): self._index(given.value, depth) for given in tree.keywords}
        try:
            inspect.signature(function).bind(*values, **named)
        except TypeError:
            wanted = ", ".join(inspect.signature(function).parameters)
            raise Misfit(f"must have the form {name}({wanted}).") from None
        return function(*values, **named)

    def _call(self, tree: ast.Call, name: str, depth: int) -> Shaped:
        if name in ARRAY_FUNCTIONS:
            raise self._refusal(tree, "must have an array as its argument.")
        if name not in FUNCTIONS:
            hint = suggestion(name, [*FUNCTIONS, *ARRAY_FUNCTIONS])
            hint = "Write a product with *." if name in self._names else hint
            raise self._refusal(tree.func, f"is not a known function. {hint}")
        count, build = FUNCTIONS[name]
        if len(tree.args) != (count or max(2, len(tree.args))):
            wanted = "one argument" if count == 1 else f"{count or 'two or more'} arguments"
            raise self._refusal(tree, f"must have {wanted}.")
        return elementwise(build, *(self._value(argument, depth) for argument in tree.args))

    def _hint(self, name: str) -> str:
        if name in FUNCTIONS or name in ARRAY_FUNCTIONS:
            return f"Call it, as in {name}(x)."
        known = list(islice(self._names, 17))
        return f"The names are {', '.join(known[:16])}{' and more' * (len(known) > 16)}."

    def _refusal(self, tree: ast.expr, problem: str) -> InputError:
        part = self._text.encode()[tree.col_offset : tree.end_col_offset].decode()
        return InputError(f'"{_brief(part)}" {problem}')

    def _bad_syntax(self, error: Exception) -> InputError:
        if not self._text:
            return InputError("the formula is empty.")
        start = max(0, (getattr(error, "offset", None) or 0) - 30)
        problem = str(error.args[0]).partition(". ")[0]
        hint = (
            " Write a product with *." if re.search(r"\b\d+ ?[a-df-z(]|\) ?\(", self._text) else ""
        )
        return InputError(f'"{_brief(self._text[start:])}" is not a formula: {problem}.{hint}')


def _brief(text: str) -> str:
    text = "".join(c if c.isprintable() else "?" for c in text[:61])
    return text if len(text) <= 60 else text[:57] + "..."
