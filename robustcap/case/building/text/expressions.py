"""Constraints, rules, limits and metrics as text. The text is parsed, never evaluated as code.

constraint = side (("<=" | ">=" | "=") side)+
side       = ("+" | "-")? number "%" | sum
sum        = product (("+" | "-") product)*
product    = signed (("*" | "/") signed | power)*      a bare power only follows a number: 2.5 a
signed     = ("+" | "-")* power
power      = atom ("^" number)?
atom       = number | number "%" "*"? power | name | "(" sum ")" | "sum(" (pattern | sum) ("," (pattern | sum))* ")"
           | "abs(" sum ")" | "deviations(" pattern ("," pattern)* ")"

Format 1 has no "%", abs or deviations, and no groups in its patterns.
"""

import math
import re
from collections.abc import Iterable
from typing import NoReturn

from robustcap.case.building.text.nominals import Quantities
from robustcap.case.building.text.polynomial import Polynomial
from robustcap.case.building.text.relations import Comparison, Percentage, require_finite
from robustcap.case.building.text.vocabulary import Vocabulary, Word, is_pattern
from robustcap.case.model import Deviation, Relation
from robustcap.case.names import quote, tidy
from robustcap.case.schema import SWITCH
from robustcap.errors import InputError

MAX_NESTING = 50
MAX_LENGTH = 1_000_000
MAX_PRODUCTS = 2_000_000

_PLAIN_NAME = r"[^\W\d²³](?:[^\W²³]|\.(?=\w)|->(?=\w))*"
_NAME = re.compile(rf"`([^`]+)`|({_PLAIN_NAME})")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_PATTERN = re.compile(r"(?:`([^`]+)`|((?![0-9.])(?:@`[^`]+`|[\w.*?@]|->)+))(?= ?[,;)])")
_WITH_AT = re.compile(rf"(?:{_PLAIN_NAME})?(?:->)?@(?:[\w@]|\.(?=\w)|->(?=[\w@]))*")
_PERCENTAGE = re.compile(rf"({_NUMBER.pattern}) ?%")
_DISTANCE = re.compile(r"(abs|deviations) ?\(", re.IGNORECASE)
_SUM = re.compile(r"sum ?\(", re.IGNORECASE)
_COMPARISON = re.compile(r"<=|=<|≤|⩽|≦|>=|=>|≥|⩾|≧|==|=")
_SENSES = dict.fromkeys(("<=", "=<", "≤", "⩽", "≦"), "<=") | dict.fromkeys((">=", "=>", "≥", "⩾", "≧"), ">=")
_LONE_PERCENTAGE = re.compile(rf"{_PERCENTAGE.pattern}(?= ?(?:{_COMPARISON.pattern}|[<>]|$))")
_SIGNED_PERCENTAGE = re.compile(rf"([-+−–]?) ?{_LONE_PERCENTAGE.pattern}")
_SIGN = re.compile(r"[-+−–]")
_TIMES = re.compile(r"[*×·⋅/÷]")
_POWER = re.compile(r"\^|\*\*")
_SEPARATOR = re.compile(r"[,;]")
_NUMBER_ADVICE = "Write numbers with a decimal point and no thousands separators."
_GROUP_ADVICE = (
    "A group goes in a pattern that stands alone inside sum(), as in 2 sum(dem_@West), "
    "or sum(`dem_@North East`) if it has spaces or signs."
)
_FACTOR_ADVICE = "Say what it is a share of, as in 0.02 sum(dem_*) or 2% * sum(dem_*)."


def parse_constraint(text: str, names: Iterable[str] | Vocabulary) -> tuple[Relation, ...]:
    """The relations that `text` states among `names`. A range, `1 <= a <= 2`, is one relation.

    Lone percentages and deviations() need the names as `Quantities`, and a budget over fixed ones states nothing.
    Raises InputError, with a message that quotes the text at fault.
    """
    return _Parser(text, names, linear=False).constraint()


def parse_linear_constraint(text: str, names: Vocabulary) -> tuple[Relation, ...]:
    """As `parse_constraint`, for a rule or a limit."""
    return _Parser(text, names, linear=True).constraint()


def parse_linear(text: str, names: Iterable[str] | Vocabulary) -> tuple[dict[str, float], float]:
    """The coefficients and the constant of a linear expression over `names`. Raises InputError."""
    parser = _Parser(text, names, linear=True)
    value = parser.sum()
    if parser.take(_COMPARISON):
        raise InputError(f"{quote(parser.text)} is a comparison. Give only the expression to measure.")
    parser.finish()
    if value.degree > 1:
        raise InputError(f"{quote(parser.text)} is not linear: it multiplies one name by another.")
    require_finite(value, parser.text)
    return value.linear, value.constant


def spell(name: str) -> str:
    """The name as a constraint must write it: in backticks if it has spaces or signs."""
    return name if re.fullmatch(_PLAIN_NAME, name) else f"`{name}`"


class _Parser:
    """Recursive descent, with a method for each line of the grammar."""

    def __init__(self, text: str, names: Iterable[str] | Vocabulary, *, linear: bool) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"The text is longer than {MAX_LENGTH:,} characters, the limit. Use sum() and wildcards.")
        self.text = tidy(text)
        self.names = names if isinstance(names, Vocabulary) else Vocabulary(Word((n,)) for n in dict.fromkeys(names))
        self.quantities = names if isinstance(names, Quantities) else None
        self.linear = linear
        self.at = 0
        self.depth = 0
        self.expanded = 0
        self.unknown: dict[str, str] = {}
        # Their keys stand in polynomials as names do, and start with a line break, which no name has.
        self.distances: dict[str, Deviation] = {}
        self.has_budget = False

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
        elif rest.startswith("%"):
            advice = "A % follows a number, as in 110%."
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

    def require_format_2(self, what: str) -> None:
        if self.names.format < 2:
            self.fail(f"has {what}", f"Format 2 reads that: {SWITCH}.")

    def constraint(self) -> tuple[Relation, ...]:
        sides, senses = [self.side()], []
        while comparison := self.take(_COMPARISON):
            senses.append(_SENSES.get(comparison[0], "="))
            sides.append(self.side())
        self.finish()
        if not senses:
            raise InputError(f"{quote(self.text)} compares nothing. Add <=, >= or = and a limit.")
        whole = Comparison(self.text, sides, senses, self.distances, self.has_budget, self.quantities, self.linear)
        return whole.relations()

    def side(self) -> Polynomial | Percentage:
        if self.quantities and self.names.format > 1 and (found := self.take(_SIGNED_PERCENTAGE)):
            return Percentage(float(found[2]) * (1 if found[1] in "+" else -1), has_sign=bool(found[1]))
        return self.sum()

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
        if left.degree and right.degree and (self.has_distance(left) or self.has_distance(right)):
            self.fail("multiplies abs() or deviations() by more than a number", "Only multiples may be added up.")
        if left.degree + right.degree > 2:
            self.fail("goes beyond a square", "Only linear and quadratic terms are allowed.")
        if left.degree and right.degree:
            self.expanded += len(left.terms) * len(right.terms)
            if self.expanded > MAX_PRODUCTS:
                self.fail(f"expands to more than {MAX_PRODUCTS:,} products, the limit,")
        return left.times(right)

    def has_distance(self, value: Polynomial) -> bool:
        return any(name in self.distances for names in value.terms for name in names)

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
        if _PERCENTAGE.match(self.text, self.at):
            return self.share()
        if number := self.take(_NUMBER):
            return Polynomial.number(float(number[0]))
        if self.take(_SUM):
            return self.bracket(summing=True)
        if function := _DISTANCE.match(self.text, self.at):
            return self.distance(function[1].lower())
        if _WITH_AT.match(self.text, self.at) and (name := self.take(_WITH_AT)):
            return self.name(name[0])
        if name := self.take(_NAME):
            return self.name(name[1] or name[2])
        if self.take("("):
            return self.bracket(summing=False)
        self.unexpected("a number or a name")

    def share(self) -> Polynomial:
        """A percentage that is not alone on its side is a factor, and only of names, so that the two never mix."""
        start, percentage = self.at, _PERCENTAGE.match(self.text, self.at)
        assert percentage
        if self.quantities or not _LONE_PERCENTAGE.match(self.text, self.at):
            self.require_format_2("a percentage")
        self.take(_PERCENTAGE)
        if self.text.startswith(tuple("*×·⋅"), self.at):
            self.take(_TIMES)
        follows = self.text.startswith("(", self.at) or _NAME.match(self.text, self.at)
        if follows and not self.text.startswith("of ", self.at) and (value := self.power()).degree:
            return value.times(Polynomial.number(float(percentage[1]) / 100))
        self.at = start
        if self.quantities:
            advice = "Write it alone on its side and without a sign, as in sum(dem_*) <= 115%, or as in a <= 20% * b."
            self.fail("has a percentage that is neither alone nor a factor of names", advice)
        self.fail("has a percentage of nothing", _FACTOR_ADVICE if self.names.format > 1 else "Write a number.")

    def distance(self, function: str) -> Polynomial:
        if self.linear:
            advice = "Only constraints may, and this must be linear. Write a range, as in -5 <= a - b <= 5."
            self.fail(f"uses {function}()", advice)
        self.require_format_2(f"{function}()")
        self.take(_DISTANCE)
        return self.absolute() if function == "abs" else self.deviations()

    def absolute(self) -> Polynomial:
        start, inner = self.at, self.bracket(summing=False)
        if inner.degree > 1 or self.has_distance(inner):
            self.at = start
            self.fail("has abs() of what is not linear", "Keep squares, abs() and deviations() out of it.")
        require_finite(inner, self.text)
        if not inner.degree:
            return Polynomial.number(abs(inner.constant))
        key = f"\nabs {len(self.distances)}"
        self.distances[key] = Deviation(inner.linear, 0.0 - inner.constant, 1.0, 1.0)
        return Polynomial({(key,): 1.0})

    def deviations(self) -> Polynomial:
        if not self.quantities:
            self.fail("has deviations() of names without ranges", "Write it with abs().")
        names: dict[str, float] = {}
        while not names or self.take(_SEPARATOR):
            advice = "Write it as in deviations(dem_*, `sup_Le Havre`), and any factor before it."
            names |= (self.pattern() or self.fail("needs a name or a pattern", advice)).linear
        if not self.take(")"):
            self.unexpected("a closing bracket")
        self.has_budget = True
        found = self.quantities.deviations([name for name in names if name not in self.unknown])
        self.distances |= {f"\nof {name}": deviation for name, deviation in found.items()}
        return Polynomial({(f"\nof {name}",): 1.0 for name in found})

    def bracket(self, *, summing: bool) -> Polynomial:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"nests brackets more than {MAX_NESTING} deep, the limit,")
        total = (summing and self.pattern()) or self.sum()
        while summing and self.take(_SEPARATOR):
            # sum(0,5 a) is a decimal comma far more often than it is 0 + 5 a.
            if re.fullmatch(r"[ (*+-][0-9]+,[0-9]", self._around_comma()):
                self.fail("has a comma between digits", _NUMBER_ADVICE)
            total.add(self.pattern() or self.sum())
        if not self.take(")"):
            self.unexpected("a closing bracket")
        self.depth -= 1
        return total

    def _around_comma(self) -> str:
        start = self.at - 2
        while self.text[start].isdigit():
            start -= 1
        return self.text[start : self.at + 1]

    def pattern(self) -> Polynomial | None:
        """The sum of all that fits, if a pattern comes next."""
        found = self.take(_PATTERN)
        if not found:
            return None
        pattern = tidy(found[1] or found[2])
        if pattern in self.names:
            return self.name(pattern)
        try:
            matches = self.names.standing_for(pattern)
        except InputError as error:
            matches, self.unknown[pattern] = [], str(error)
        if not (matches or is_pattern(pattern)):
            return self.name(pattern)
        if not matches:
            hint = self.format_hint(pattern) or f" {self.names.advice(pattern)}".rstrip()
            self.unknown.setdefault(pattern, f"No name fits {quote(pattern)}.{hint}")
        return Polynomial({(name,): 1.0 for name in matches or [pattern]})

    def name(self, name: str) -> Polynomial:
        name = tidy(name)
        if name in self.names:
            return Polynomial({(self.names.key(name),): 1.0})
        if name not in self.unknown:
            nearest = self.names.nearest(name)
            hint = "" if nearest is None else f" Did you mean {spell(nearest)}?"
            if advice := self.names.advice(name):
                hint = f" {advice}"
            elif "@" in name and "@" not in hint:
                hint = self.format_hint(name) or f" {_GROUP_ADVICE}"
            self.unknown[name] = f"{quote(name)} is not a known name.{hint}"
        return Polynomial({(name,): 1.0})

    def format_hint(self, pattern: str) -> str:
        reads = "@" in pattern and self.names.format < 2
        return f" Format 2 reads @ as a group: {SWITCH}." if reads else ""
