"""Equal ways to write an expression, and the choice of the one that a paper would print."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from math import gcd

from sympy import Add, Expr, Mul, Rational, S, Symbol, log

from symbolic_epi.algebra.budget import budget, poll
from symbolic_epi.algebra.calculus import Undefined, rebuild, rewriter, subexpressions, substitute
from symbolic_epi.algebra.field import Field
from symbolic_epi.algebra.logic import MIRRORED, Relation
from symbolic_epi.errors import BudgetExceeded
from symbolic_epi.notation.layout import is_negative

_MAX_FACTORED = 250  # a larger expression is not multiplied out in the hope that it cancels
_MAX_TERMS = 120


def size(expr: Expr) -> int:
    """How many names and numbers it takes to write. 1 - p counts as one."""
    return _measured(expr)[0]


def has_difference(expr: Expr) -> bool:
    """Whether some sum in it has terms of both signs, complements aside."""
    return _measured(expr)[1] > 0


@lru_cache(maxsize=4096)
def _measured(expr: Expr) -> tuple[int, int]:
    """The size, and the number of subtractions."""
    found: dict[Expr, tuple[int, int]] = {}
    for node in subexpressions(expr):
        if not node.args or is_complement(node):
            found[node] = 1, 0
        elif node.is_Pow and node.exp.is_Rational:
            found[node] = found[node.base][0] + (node.exp is not S.NegativeOne), found[node.base][1]
        else:
            parts = [found[part] for part in node.args if not (node.is_Mul and part is S.NegativeOne)]
            negative = sum(map(is_negative, node.args)) if node.is_Add else 0
            found[node] = sum(p[0] for p in parts), sum(p[1] for p in parts) + min(negative, len(parts) - negative)
    return found[expr]


def cost(expr: Expr) -> int:
    """What to minimise. A form with fewer subtractions shows its sign, and is worth some length."""
    written, subtractions = _measured(expr)
    return written + 2 * subtractions


def is_complement(expr: Expr) -> bool:
    return (
        expr.is_Add
        and len(expr.args) == 2
        and expr.args[0] is S.One
        and expr.args[1].is_Mul
        and (-expr.args[1]).is_Symbol
    )


def is_rational(node: Expr) -> bool:
    """Whether the outermost operation is one of arithmetic."""
    return node.is_Atom or node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)


def product(*factors: Expr) -> Expr:
    """Unlike sympy's product, it leaves 2*(a + b) as it is."""
    number, rest = Mul(*(f.as_coeff_Mul()[1] for f in factors)).as_coeff_Mul()
    number *= Mul(*(factor.as_coeff_Mul()[0] for factor in factors))
    return Mul(number, rest, evaluate=False) if rest.is_Add and abs(number) not in (0, 1) else number * rest


def powers(term: Expr) -> dict[Expr, Expr]:
    """A product's factors with their rational exponents, without its number."""
    pairs = (f.args if f.is_Pow and f.exp.is_Rational else (f, S.One) for f in Mul.make_args(term) if not f.is_Rational)
    return dict(pairs)


def content(terms: Sequence[Expr], denominators: bool = True) -> Expr:
    """The factors that all terms share, over their common denominator if that is asked for."""
    each = [powers(term) for term in terms]
    shared = []
    for base in dict.fromkeys(base for own in (each if denominators else each[:1]) for base in own):
        exponents = [own.get(base, S.Zero) for own in each]
        if denominators or min(exponents) > 0:
            shared.append(base ** min(exponents))
        elif max(exponents) < 0:
            shared.append(base ** max(exponents))
    numbers = [term.as_coeff_Mul()[0] for term in terms]
    alike = all(number.is_Rational and number.q == numbers[0].q for number in numbers)
    return product(Rational(gcd(*(number.p for number in numbers)), numbers[0].q) if alike else S.One, *shared)


def gathered(expr: Expr, denominators: bool = True) -> Expr:
    """A sum with its shared factors in front. Nothing is multiplied out."""
    if not expr.is_Add:
        return expr
    shared = content(expr.args, denominators)
    sign = -1 if all(map(is_negative, expr.args)) else 1
    if shared == 1:
        return _paired(expr)
    return product(sign * shared, _paired(Add(*(sign * term / shared for term in expr.args))))


def _paired(expr: Expr) -> Expr:
    """With k - p*k as (1 - p)*k, and log(a) - log(b) as log(a/b)."""
    terms = set(Add.make_args(expr))
    for term in Add.make_args(expr) if len(terms) < 40 else ():
        for p in Mul.make_args(term) if is_negative(term) else ():
            if (
                p.is_Symbol
                and p.name.islower()
                and p.name[0].isalpha()
                and term in terms
                and (whole := -term / p) in terms
                and whole.free_symbols
            ):
                terms = terms - {term, whole} | {whole * (1 - p)}
    for above, below in itertools.permutations(
        [term for term in expr.args if isinstance(term.as_coeff_Mul()[1], log)], 2
    ):
        if isinstance(above, log) and isinstance(-below, log) and {above, below} <= terms:
            terms = terms - {above, below} | {log(above.args[0] / (-below).args[0])}
    return Add(*terms) if len(terms) < len(Add.make_args(expr)) else expr


def by_letter(expr: Expr, letters: set[Expr], shorten: Callable[[Expr], Expr]) -> Expr:
    """A polynomial in the letters, with one shortened coefficient for each product of them."""
    if size(expr) > _MAX_FACTORED:
        return expr

    def spread(node: Expr) -> list[Expr]:
        if node.is_Add and not letters.isdisjoint(node.free_symbols):
            return [term for part in node.args for term in spread(part)]
        return [Mul(*choice) for choice in itertools.product(*map(spread, node.args))] if node.is_Mul else [node]

    groups: dict[Expr, list[Expr]] = {}
    for term in spread(expr):
        key = Mul(*(factor for factor in Mul.make_args(term) if not letters.isdisjoint(factor.free_symbols)))
        groups.setdefault(key, []).append(term / key)
    return min(Add(*(key * shorten(Add(*terms)) for key, terms in groups.items())), expr, key=cost)


def collected(expr: Expr) -> Expr:
    """A sum with its most frequent factor taken out of the terms that have it, again and again."""
    if not expr.is_Add:
        return expr
    poll()
    if (shared := content(expr.args, False)) != 1:
        sign = -1 if all(map(is_negative, expr.args)) else 1
        return product(sign * shared, collected(Add(*(sign * term / shared for term in expr.args))))
    if (paired := _paired(expr)) is not expr:
        return collected(paired)
    counts = Counter(base for term in expr.args for base, exponent in powers(term).items() if exponent > 0)
    base = max(counts, key=lambda base: (counts[base], str(base)), default=None)
    if base is None or counts[base] < 2:
        return expr
    having = [term for term in expr.args if powers(term).get(base, 0) > 0]
    first = collected(Add(*having))
    rest = collected(Add(*(term for term in expr.args if term not in having)))
    return gathered(first + rest, False)


def _reads_negative(expr: Expr) -> bool:
    """Whether a sum is better written with the opposite sign: 1 - p, and not p - 1."""
    number = expr.as_coeff_Add()[0]
    if roots := [term for term in expr.args if S.Half in powers(term).values()]:
        return all(map(is_negative, roots))
    return bool(number < 0) if number else all(map(is_negative, expr.args))


def oriented(expr: Expr) -> Expr:
    """A product whose sums have their customary sign, and which has no minus in front if a difference can take it."""
    sign, factors = 1, []
    for factor in Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and _reads_negative(base):
            sign, factor = sign * (-1) ** int(exponent % 2), (-base) ** exponent
        factors.append(factor)
    if not expr.is_Add and (sign < 0) != is_negative(expr):
        for i, factor in enumerate(factors):
            if isinstance(factor, log) and any(power < 0 for power in powers(factor.args[0]).values()):
                sign, factors[i] = -sign, log(1 / factor.args[0])
                break
            if factor.is_Add and any(map(is_negative, factor.args)) and not _reads_negative(-factor):
                sign, factors[i] = -sign, -factor
                break
    return product(S(sign), *factors)


def factored(expr: Expr, whole: Callable[[Expr], bool] = lambda node: False) -> Expr:
    """In lowest terms and irreducible factors, with the parts for which `whole` is true left as they are.

    Raises BudgetExceeded if a factor is long.
    """
    kept: dict[Expr, Expr] = {}
    masked = rewriter(lambda n: kept.setdefault(n, Symbol(f"#{len(kept)}")) if n.args and whole(n) else None)(expr)
    field = Field([masked])
    parts = field.reduced(field(masked)).factored().factors()
    if any(len(poly) > _MAX_TERMS for poly, _ in parts):
        raise BudgetExceeded("the factored form is too long to print")
    result = oriented(product(*(collected(field.expression(poly)) ** exponent for poly, exponent in parts)))
    return oriented(substitute(result, {symbol: node for node, symbol in kept.items()})) if kept else result


def _gathered_throughout(expr: Expr, denominators: bool) -> Expr:
    """Roots and functions stay as they were written."""

    def inside_out(node: Expr) -> Expr:
        if not node.args or not is_rational(node):
            return node
        parts = [walk(part) for part in node.args]
        changed = any(new is not old for new, old in zip(parts, node.args))
        return gathered(rebuild(node, parts) if changed else node, denominators)

    walk = rewriter(inside_out)
    return oriented(walk(expr))


def _by_denominator(expr: Expr) -> Expr:
    """A sum in which the terms over the same sums are joined: the slopes of two saturating rates stay two."""

    def below(term: Expr) -> frozenset[Expr]:
        return frozenset(base for base, power in powers(term).items() if base.is_Add and power < 0)

    def spread(node: Expr) -> list[Expr]:
        if node.is_Add and (node is expr or any(map(below, node.args))):
            return [term for part in node.args for term in spread(part)]
        return [Mul(*choice) for choice in itertools.product(*map(spread, node.args))] if node.is_Mul else [node]

    groups: dict[frozenset[Expr], list[Expr]] = {}
    for term in spread(expr):
        groups.setdefault(below(term), []).append(term)
    if len(groups) == 1:
        return expr
    sums = (Add(*terms) for terms in groups.values())
    return Add(*(min(factored(each, lambda node: not is_rational(node)), each, key=cost) for each in sums))


@lru_cache(maxsize=4096)
def tidy(expr: Expr, signed: frozenset[Expr] = frozenset()) -> Expr:
    """The shortest of a few equal forms. `signed` holds the symbols that may be negative."""
    nodes = list(subexpressions(expr))
    if not any(node.is_Add for node in nodes) or (own := size(expr)) > 10 * _MAX_FACTORED:
        return expr
    forms = [_gathered_throughout(expr, True), _gathered_throughout(expr, False), oriented(expr)]
    if own > _MAX_FACTORED or not any(node.is_Add and not is_complement(node) for node in nodes):
        return min(forms, key=cost)
    try:
        with budget(2):
            forms += [collected(expr), _by_denominator(expr)] if expr.is_Add else []
            forms.insert(1, factored(expr, lambda node: not is_rational(node)))
            if any(map(is_complement, nodes)):
                forms.insert(1, factored(expr, lambda node: not is_rational(node) or is_complement(node)))
            # Opening roots and logarithms is sound for positive symbols only, and worth it only if much cancels.
            if not all(map(is_rational, nodes)) and signed.isdisjoint(nodes):
                opened = factored(expr)
                forms += [opened] if 3 * cost(opened) < 2 * min(map(cost, forms)) else []
    except (BudgetExceeded, Undefined):
        poll()
    return min(forms, key=cost)


def unsigned(expr: Expr) -> Expr:
    """For a quantity that is meant to be positive: with a leading minus taken into one of its differences."""
    factors = list(Mul.make_args(-expr))
    for i in sorted(range(len(factors)), key=lambda i: is_complement(factors[i].as_base_exp()[0])):
        base, exponent = factors[i].as_base_exp()
        if is_negative(expr) and base.is_Add and (has_difference(base) or is_complement(base)) and exponent in (1, -1):
            return product(*factors[:i], (-base) ** exponent, *factors[i + 1 :])
    return expr


def upright(expr: Expr, negative: Callable[[Expr], bool]) -> Expr:
    """With the sign taken out of each factor that is a `negative` sum."""

    def turned(node: Expr) -> Expr | None:
        if not is_rational(node):
            return node
        if not (node.is_Mul or node.is_Pow):
            return None
        factors = []
        for base, exponent in (factor.as_base_exp() for factor in Mul.make_args(node)):
            if not exponent.is_Integer:
                factors.append(base**exponent)
            elif (base := walk(base)).is_Add and negative(base):
                factors += [S.NegativeOne**exponent, (-base) ** exponent]
            else:
                factors.append(base**exponent)
        return product(*factors)

    walk = rewriter(turned)
    return walk(expr)


def _signed_terms(expr: Expr) -> list[Expr]:
    """Terms that add up to the expression, with the differences above the line multiplied out."""
    if not has_difference(expr) and not (expr.is_Add and is_negative(expr.args[0])):
        return [expr]
    if expr.is_Add:
        return [term for part in expr.args for term in _signed_terms(part)]
    if expr.is_Mul:
        return [product(*choice) for choice in itertools.product(*map(_signed_terms, expr.args))]
    return [expr]


def inequality(expr: Expr, op: str) -> Relation:
    """`expr op 0`, with the negative terms moved to the other side."""
    terms = Add.make_args(expr)
    if not any(map(is_negative, terms)) and size(expr) < 60:
        terms = Add.make_args(Add(*_signed_terms(expr)))
    left = collected(Add(*(term for term in terms if not is_negative(term))))
    right = collected(Add(*(-term for term in terms if is_negative(term))))
    return Relation(right, MIRRORED[op], left) if left.is_Number and not right.is_Number else Relation(left, op, right)
