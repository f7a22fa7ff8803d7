"""Evaluates the formulas with which a GenICam description computes addresses and converts values."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from typing import Any

Number = int | float
# Parsed first and evaluated later, so that the branch of `?:` that is not taken may divide by zero.
_Term = Callable[[], Any]

_TOKEN = re.compile(r"0[xX][\da-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[\w.]+|\*\*|<<|>>|<=|>=|<>|&&|\|\||\S")
# From the loosest binding to the tightest.
_LEVELS: list[dict[str, Callable[[Any, Any], Any]]] = [
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    {"|": lambda a, b: int(a) | int(b)},
    {"^": lambda a, b: int(a) ^ int(b)},
    {"&": lambda a, b: int(a) & int(b)},
    {"=": operator.eq, "<>": operator.ne},
    {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    {"<<": lambda a, b: int(a) << int(b), ">>": lambda a, b: int(a) >> int(b)},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv, "%": operator.mod},
    {"**": operator.pow},
]
_PREFIXES: dict[str, Callable[[Any], Any]] = {
    "+": operator.pos,
    "-": operator.neg,
    "~": lambda a: ~int(a),
    "NEG": operator.neg,
    "ABS": abs,
    "SGN": lambda a: (a > 0) - (a < 0),
    "TRUNC": math.trunc,
    "FLOOR": math.floor,
    "CEIL": math.ceil,
    "SQRT": math.sqrt,
    "EXP": math.exp,
    "LN": math.log,
    "LG": math.log10,
    "SIN": math.sin,
    "COS": math.cos,
    "TAN": math.tan,
    "ASIN": math.asin,
    "ACOS": math.acos,
    "ATAN": math.atan,
}
CONSTANTS = {"PI": math.pi, "E": math.e}  # unless a description has variables of these names


def number(word: str) -> Number:
    """Decimal or `0x` hexadecimal. Whole numbers stay exact, since a register can hold more bits than a float."""
    try:
        return int(word, 16 if "0x" in word.lower() else 10)
    except ValueError:
        return float(word)


def evaluate(formula: str, variable: Callable[[str], Number], *, whole: bool) -> Number:
    """With `whole`, a division drops its remainder. Raises `ValueError` or `ArithmeticError`."""
    parser = _Parser(formula, variable, whole)
    term = parser.choice()
    parser.expect("")
    return int(term()) if whole else float(term())


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _rounded(value: Number, decimals: Number = 0) -> Number:
    """A half goes away from zero."""
    if isinstance(value, int) and decimals >= 0:
        return value
    scale = 10.0 ** int(decimals)
    return math.trunc(value * scale + math.copysign(0.5, value)) / scale


def _applied(function: Callable[..., Any], *terms: _Term) -> _Term:
    return lambda: function(*(term() for term in terms))


class _Parser:
    def __init__(self, formula: str, variable: Callable[[str], Number], whole: bool) -> None:
        self._formula, self._variable, self._whole = formula, variable, whole
        self._tokens = ["", *reversed(_TOKEN.findall(formula))]

    def expect(self, token: str) -> None:
        if self._tokens.pop() != token:
            raise ValueError(f"the formula {self._formula!r} cannot be read")

    def choice(self) -> _Term:
        condition = self._binary(0)
        if self._tokens[-1] != "?":
            return condition
        self.expect("?")
        yes = self.choice()
        self.expect(":")
        no = self.choice()
        return lambda: yes() if condition() else no()

    def _binary(self, level: int) -> _Term:
        if level == len(_LEVELS):
            return self._operand()
        term = self._binary(level + 1)
        while self._tokens[-1] in _LEVELS[level]:
            sign = self._tokens.pop()
            function = _quotient if sign == "/" and self._whole else _LEVELS[level][sign]
            term = _applied(function, term, self._binary(level + 1))
        return term

    def _round(self) -> _Term:
        """The one function that can take a second argument."""
        self.expect("(")
        terms = [self.choice()]
        if self._tokens[-1] == ",":
            self.expect(",")
            terms.append(self.choice())
        self.expect(")")
        return _applied(_rounded, *terms)

    def _operand(self) -> _Term:
        token = self._tokens.pop()
        if token == "ROUND":
            return self._round()
        if token in _PREFIXES:
            return _applied(_PREFIXES[token], self._operand())
        if token == "(":
            term = self.choice()
            self.expect(")")
            return term
        if re.match(r"[\d.]", token):
            return lambda: number(token)
        if re.match(r"\w", token):
            return lambda: self._variable(token)
        raise ValueError(f"the formula {self._formula!r} cannot be read")
