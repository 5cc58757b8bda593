"""Equal ways to write an expression, and the choice of the one that a paper would print."""

from collections import Counter
from collections.abc import Sequence

from sympy import Add, Expr, Mul, S

from symbolic_epi.algebra.budget import budget, poll
from symbolic_epi.algebra.calculus import Undefined, rebuild, subexpressions
from symbolic_epi.algebra.field import Field
from symbolic_epi.algebra.logic import MIRRORED, Relation
from symbolic_epi.errors import BudgetExceeded
from symbolic_epi.notation.layout import is_negative

_MAX_FACTORED = 250  # a larger expression is not multiplied out in the hope that it cancels
_MAX_TERMS = 120


def size(expr: Expr) -> int:
    """How many names and numbers it takes to write."""
    sizes: dict[Expr, int] = {}
    for node in subexpressions(expr):
        if node.is_Pow and node.exp.is_Rational:
            sizes[node] = sizes[node.base] + (node.exp != -1)
        elif node.args:
            sizes[node] = sum(sizes[part] for part in node.args if not (node.is_Mul and part is S.NegativeOne))
        else:
            sizes[node] = 1
    return sizes[expr]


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
    return Mul(*shared)


def gathered(expr: Expr, denominators: bool = True) -> Expr:
    """A sum with its shared factors in front. Nothing is multiplied out."""
    if not expr.is_Add:
        return expr
    shared = content(expr.args, denominators)
    sign = -1 if all(map(is_negative, expr.args)) else 1
    return expr if shared == 1 else Mul(sign, shared, Add(*(sign * term / shared for term in expr.args)))


def collected(expr: Expr) -> Expr:
    """A sum with its most frequent factor taken out of the terms that have it, again and again."""
    if not expr.is_Add:
        return expr
    poll()
    if (shared := content(expr.args, False)) != 1:
        sign = -1 if all(map(is_negative, expr.args)) else 1
        return Mul(sign, shared, collected(Add(*(sign * term / shared for term in expr.args))))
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
            if factor.is_Add and any(map(is_negative, factor.args)) and not factor.as_coeff_Add()[0]:
                sign, factors[i] = -sign, -factor
                break
    return product(S(sign), *factors)


def factored(expr: Expr) -> Expr:
    """In lowest terms and irreducible factors. Raises BudgetExceeded if one of them is long."""
    field = Field([expr])
    parts = field.reduced(field(expr)).factored().factors()
    if any(len(poly) > _MAX_TERMS for poly, _ in parts):
        raise BudgetExceeded("the factored form is too long to print")
    return oriented(product(*(collected(field.expression(poly)) ** exponent for poly, exponent in parts)))


def _gathered_throughout(expr: Expr, denominators: bool) -> Expr:
    done: dict[Expr, Expr] = {}
    for node in subexpressions(expr):
        parts = [done[part] for part in node.args]
        changed = any(new is not old for new, old in zip(parts, node.args))
        done[node] = gathered(rebuild(node, parts) if changed else node, denominators)
    return oriented(done[expr])


def tidy(expr: Expr, signed: frozenset[Expr] = frozenset()) -> Expr:
    """The shortest of a few equal forms. `signed` holds the symbols that may be negative."""
    nodes = list(subexpressions(expr))
    if not any(node.is_Add for node in nodes) or (own := size(expr)) > 10 * _MAX_FACTORED:
        return expr
    forms = [_gathered_throughout(expr, True), _gathered_throughout(expr, False), expr]
    # Factoring takes whole powers out of roots and splits logarithms, which is sound for positive symbols only.
    rational = all(
        node.is_Atom or node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer) for node in nodes
    )
    if own <= _MAX_FACTORED and (rational or signed.isdisjoint(nodes)):
        try:
            with budget(2):
                forms.insert(1, factored(expr))
        except (BudgetExceeded, Undefined):
            poll()
    return min(forms, key=size)


def inequality(expr: Expr, op: str) -> Relation:
    """`expr op 0`, with the negative terms moved to the other side."""
    left = Add(*(term for term in Add.make_args(expr) if not is_negative(term)))
    right = Add(*(-term for term in Add.make_args(expr) if is_negative(term)))
    left, right = gathered(left, False), gathered(right, False)
    return Relation(right, MIRRORED[op], left) if left.is_Number and not right.is_Number else Relation(left, op, right)
