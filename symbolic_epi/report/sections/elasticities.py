"""How strongly R0 answers to each parameter."""

from symbolic_epi.declaration import Declaration
from symbolic_epi.derive.elasticity import elasticities
from symbolic_epi.derive.next_generation import next_generation
from symbolic_epi.notation.latex import Glyph, decimal
from symbolic_epi.notation.prose import prose
from symbolic_epi.report.document import Block, Brief, Detail, Display, Equation
from symbolic_epi.report.fitting import printed_size
from symbolic_epi.report.glyphs import elasticity_of, rounded, written
from symbolic_epi.report.steps import Part, Request, equation
from symbolic_epi.report.titles import Title

_MOST_SHOWN = 24
_SHORT = 36  # nodes
_DEFINITION = Glyph("(p/R0) dR0/dp", r"\frac{p}{\mathcal{R}_0} \frac{\partial \mathcal{R}_0}{\partial p}")


def derive(model: Declaration, request: Request) -> Part:
    found, r0 = elasticities(model), next_generation(model).symbol
    ranked = sorted(found, key=lambda parameter: -abs(found[parameter].value or 0))[:_MOST_SHOWN]
    scope = f", for the {_MOST_SHOWN} that matter most," if len(found) > _MOST_SHOWN else ""
    values = {p: value for p in ranked if (value := found[p].value) is not None}
    # A long formula says less than its value does.
    long = [p for p in values if printed_size(found[p].short) > _SHORT]
    names = {p: elasticity_of(p) for p in ranked}
    rows = [Equation(names[p], rounded(values[p])) if p in long else equation(names[p], found[p]) for p in ranked]
    blocks: list[Block] = [prose("The elasticities {} of {} in each parameter{} are", _DEFINITION, r0, scope)]
    blocks += [Display(rows), prose("Where a formula is long, only its value is given." * bool(long))]
    if len(values) == len(ranked):
        listed = [
            written(f"%s: {value:+.3g}" if value else "%s: 0", f"%s: {decimal(value, 3)}", p)
            for p, value in values.items()
        ]
        opening = prose("The percent change of {} for one percent more of each parameter{} is", r0, scope)
        blocks = [Detail(blocks), Brief([opening, Display(listed)])]
    return Part({Title.ELASTICITIES: blocks}, {"elasticities": {p.name: q.to_json() for p, q in found.items()}})
