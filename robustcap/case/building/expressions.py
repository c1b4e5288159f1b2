"""Constraints, rules and metrics as text. The text is parsed, never evaluated as code.

constraint = sum (("<=" | ">=" | "=") sum)+
sum        = product (("+" | "-") product)*
product    = signed (("*" | "/") signed | power)*      a bare power only follows a number: 2.5 a
signed     = ("+" | "-")* power
power      = atom ("^" number)?
atom       = number | name | "(" sum ")" | "sum(" (pattern | sum) ("," (pattern | sum))* ")"
"""

import itertools
import math
import re
from collections.abc import Iterable
from typing import NoReturn

from robustcap.case.building.polynomial import Polynomial, coupled_names, is_convex
from robustcap.case.model import Relation
from robustcap.case.names import Names, quote, tidy
from robustcap.errors import InputError

MAX_NESTING = 50
MAX_LENGTH = 1_000_000
MAX_PRODUCTS = 2_000_000
MAX_COUPLED_NAMES = 2_000

_PLAIN_NAME = r"[^\W\d²³](?:[^\W²³]|\.(?=\w)|->(?=\w))*"
_NAME = re.compile(rf"`([^`]+)`|({_PLAIN_NAME})")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_PATTERN = re.compile(r"(?:`([^`]+)`|((?![0-9.])(?:[\w.*?]|->)+))(?= ?[,;)])")
_SUM = re.compile(r"sum ?\(", re.IGNORECASE)
_COMPARISON = re.compile(r"<=|=<|≤|⩽|≦|>=|=>|≥|⩾|≧|==|=")
_SENSES = dict.fromkeys(("<=", "=<", "≤", "⩽", "≦"), "<=") | dict.fromkeys((">=", "=>", "≥", "⩾", "≧"), ">=")
_SIGN = re.compile(r"[-+−–]")
_TIMES = re.compile(r"[*×·⋅/÷]")
_POWER = re.compile(r"\^|\*\*")
_SEPARATOR = re.compile(r"[,;]")
_NUMBER_ADVICE = "Write numbers with a decimal point and no thousands separators."


def parse_constraint(text: str, names: Iterable[str]) -> tuple[Relation, ...]:
    """The relations that `text` states among `names`. A range, `1 <= a <= 2`, is one relation.

    Raises InputError, with a message that quotes the text at fault.
    """
    parser = _Parser(text, names)
    sides, senses = [parser.sum()], []
    while comparison := parser.take(_COMPARISON):
        senses.append(_SENSES.get(comparison[0], "="))
        sides.append(parser.sum())
    parser.finish()
    if not senses:
        raise InputError(f"{quote(parser.text)} compares nothing. Add <=, >= or = and a limit.")
    relations: list[Relation] = []
    for (left, right), sense in zip(itertools.pairwise(sides), senses, strict=True):
        relation = _relate(left, sense, right, parser.text)
        if (
            relations
            and not (relation.quadratic or relations[-1].quadratic)
            and relation.linear == relations[-1].linear
        ):
            other = relations.pop()
            relation = Relation(relation.linear, max(relation.lower, other.lower), min(relation.upper, other.upper))
            if relation.lower > relation.upper:
                raise InputError(f"{quote(parser.text)} can never hold: its lower limit is above its upper limit.")
        relations.append(relation)
    return tuple(relations)


def parse_linear(text: str, names: Iterable[str]) -> tuple[dict[str, float], float]:
    """The coefficients and the constant of a linear expression over `names`. Raises InputError."""
    parser = _Parser(text, names)
    value = parser.sum()
    if parser.take(_COMPARISON):
        raise InputError(f"{quote(parser.text)} is a comparison. Give only the expression to measure.")
    parser.finish()
    if value.degree > 1:
        raise InputError(f"{quote(parser.text)} is not linear: it multiplies one name by another.")
    _require_finite(value, parser.text)
    return value.linear, value.constant


def spell(name: str) -> str:
    """The name as a constraint must write it: in backticks if it has spaces or signs."""
    return name if re.fullmatch(_PLAIN_NAME, name) else f"`{name}`"


def _relate(left: Polynomial, sense: str, right: Polynomial, text: str) -> Relation:
    difference = Polynomial(dict(left.terms))
    difference.add(right, -1.0)
    _require_finite(difference, text)
    if difference.degree == 0:
        raise InputError(f"{quote(text)} compares one number with another, so it limits nothing.")
    if sense == ">=" if difference.degree == 2 else left.degree == 0:
        difference, sense = difference.over(-1.0), {"<=": ">=", ">=": "<=", "=": "="}[sense]
    quadratic, limit = difference.quadratic, 0.0 - difference.constant
    if len(coupled_names(quadratic)) > MAX_COUPLED_NAMES:
        raise InputError(f"{quote(text)} multiplies more than {MAX_COUPLED_NAMES:,} names together, the limit.")
    if quadratic and (sense == "=" or not is_convex(quadratic)):
        raise InputError(
            f"{quote(text)} is not convex. A quadratic constraint must keep a sum of squares below a limit, "
            "as in (a - 150)^2 + (b - 150)^2 <= 2500."
        )
    lower, upper = -math.inf if sense == "<=" else limit, math.inf if sense == ">=" else limit
    return Relation(difference.linear, lower, upper, quadratic)


def _require_finite(value: Polynomial, text: str) -> None:
    if not value.is_finite:
        raise InputError(f"{quote(text)} holds a number that is too large.")


class _Parser:
    """Recursive descent, with a method for each line of the grammar."""

    def __init__(self, text: str, names: Iterable[str]) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"The text is longer than {MAX_LENGTH:,} characters, the limit. Use sum() and wildcards.")
        self.text = tidy(text)
        self.names = names if isinstance(names, Names) else Names(names)
        self.at = 0
        self.depth = 0
        self.expanded = 0
        self.unknown: dict[str, str] = {}

    def take(self, token: re.Pattern[str] | str) -> re.Match[str] | None:
        found = (re.compile(re.escape(token)) if isinstance(token, str) else token).match(self.text, self.at)
        if found:
            self.at = found.end() + self.text.startswith(" ", found.end())
        return found

    def fail(self, what: str, advice: str = "") -> NoReturn:
        rest = self.text[self.at :]
        place = f"at character {self.at + 1}, {quote(rest, 20)}" if rest else "at the end"
        message = f"{quote(self.text)} {what} {place}. {advice}".strip()
        raise InputError(" ".join([*self.unknown.values(), message]))

    def unexpected(self, wanted: str) -> NoReturn:
        before, rest = self.text[: self.at].rstrip(), self.text[self.at :]
        advice = ""
        if re.match("[<>](?!=)", rest):
            advice = "Write <= or >=."
        elif before[-1:].isdigit() and re.match(r"[,.'’]?[0-9]", rest):
            advice = _NUMBER_ADVICE
        elif before.endswith("*") or rest.startswith(("*", "?")):
            advice = "A wildcard goes inside sum(), as in sum(dem_*)."
        elif not before and rest.startswith("="):
            advice = "Leave out the leading =."
        elif self.unknown:
            advice = "Put backticks around a name that has spaces or signs."
        self.fail(f"needs {wanted}", advice)

    def finish(self) -> None:
        if self.at < len(self.text):
            self.unexpected("an operator")
        if self.unknown:
            raise InputError(" ".join(self.unknown.values()))

    def sum(self) -> Polynomial:
        total = self.product()
        while sign := self.take(_SIGN):
            total.add(self.product(), 1.0 if sign[0] == "+" else -1.0)
        return total

    def product(self) -> Polynomial:
        value = self.signed()
        while True:
            operator = self.take(_TIMES)
            if operator and operator[0] in "/÷":
                divisor = self.signed()
                if divisor.degree or not divisor.constant or not divisor.is_finite:
                    self.fail("divides by a name, by zero or by too large a number")
                value = value.over(divisor.constant)
            elif operator:
                value = self.multiply(value, self.signed())
            elif (self.text.startswith("(", self.at) or _NAME.match(self.text, self.at)) and value.degree == 0:
                value = self.multiply(value, self.power())
            else:
                return value

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if left.degree + right.degree > 2:
            self.fail("goes beyond a square", "Only linear and quadratic terms are allowed.")
        if left.degree and right.degree:
            self.expanded += len(left.terms) * len(right.terms)
            if self.expanded > MAX_PRODUCTS:
                self.fail(f"expands to more than {MAX_PRODUCTS:,} products, the limit,")
        return left.times(right)

    def signed(self) -> Polynomial:
        negative = False
        while sign := self.take(_SIGN):
            negative ^= sign[0] != "+"
        value = self.power()
        return value.over(-1.0) if negative else value

    def power(self) -> Polynomial:
        base = self.atom()
        if self.text.startswith("²", self.at) and self.take("²"):
            return self.multiply(base, base)
        if not self.take(_POWER):
            return base
        exponent = float((self.take(_NUMBER) or self.unexpected("a number as the power"))[0])
        if base.degree == 0:
            try:
                return Polynomial.number(math.pow(base.constant, exponent))
            except (OverflowError, ValueError):
                self.fail("has a power that cannot be computed")
        if exponent not in (1, 2):
            self.fail("has a power other than 2", "Only linear and quadratic terms are allowed.")
        return base if exponent == 1 else self.multiply(base, base)

    def atom(self) -> Polynomial:
        if number := self.take(_NUMBER):
            return Polynomial.number(float(number[0]))
        if self.take(_SUM):
            return self.bracket(summing=True)
        if name := self.take(_NAME):
            return self.name(name[1] or name[2])
        if self.take("("):
            return self.bracket(summing=False)
        self.unexpected("a number or a name")

    def bracket(self, *, summing: bool) -> Polynomial:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"nests brackets more than {MAX_NESTING} deep, the limit,")
        total = self.summand() if summing else self.sum()
        while summing and self.take(_SEPARATOR):
            # sum(0,5 a) is a decimal comma far more often than it is 0 + 5 a.
            if re.fullmatch(r"[ (*+-][0-9]+,[0-9]", self._around_comma()):
                self.fail("has a comma between digits", _NUMBER_ADVICE)
            total.add(self.summand())
        if not self.take(")"):
            self.unexpected("a closing bracket")
        self.depth -= 1
        return total

    def _around_comma(self) -> str:
        start = self.at - 2
        while self.text[start].isdigit():
            start -= 1
        return self.text[start : self.at + 1]

    def summand(self) -> Polynomial:
        found = self.take(_PATTERN)
        if not found:
            return self.sum()
        pattern = tidy(found[1] or found[2])
        if pattern in self.names or not {"*", "?"} & set(pattern):
            return self.name(pattern)
        matches = self.names.matching(pattern)
        if not matches:
            self.unknown[pattern] = f"No name fits {quote(pattern)}."
        return Polynomial({(name,): 1.0 for name in matches or [pattern]})

    def name(self, name: str) -> Polynomial:
        name = tidy(name)
        if name not in self.names and name not in self.unknown:
            nearest = self.names.nearest(name)
            hint = "" if nearest is None else f" Did you mean {spell(nearest)}?"
            self.unknown[name] = f"{quote(name)} is not a known name.{hint}"
        return Polynomial({(name,): 1.0})
