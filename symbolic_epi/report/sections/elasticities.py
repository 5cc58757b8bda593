"""How strongly R0 answers to each parameter."""

from symbolic_epi.declaration import Declaration
from symbolic_epi.derive.elasticity import elasticities
from symbolic_epi.derive.next_generation import next_generation
from symbolic_epi.notation.latex import Glyph
from symbolic_epi.notation.prose import prose
from symbolic_epi.report.document import Block, Brief, Detail, Display
from symbolic_epi.report.glyphs import written
from symbolic_epi.report.steps import Part, Request, equation
from symbolic_epi.report.titles import Title

_MOST_SHOWN = 24
_DEFINITION = Glyph("(p/R0) dR0/dp", r"\frac{p}{\mathcal{R}_0} \frac{\partial \mathcal{R}_0}{\partial p}")


def derive(model: Declaration, request: Request) -> Part:
    found, r0 = elasticities(model), next_generation(model).symbol
    ranked = sorted(found, key=lambda parameter: -abs(found[parameter].value or 0))[:_MOST_SHOWN]
    scope = f", for the {_MOST_SHOWN} that matter most," if len(found) > _MOST_SHOWN else ""
    formulas = Display([equation(written("e(%s)", r"\Upsilon_{%s}", p), found[p]) for p in ranked])
    blocks: list[Block] = [prose("The elasticities {} of {} in each parameter{} are", _DEFINITION, r0, scope), formulas]
    if all(found[p].value is not None for p in ranked):
        listed = [prose("{} {}", p, f"{found[p].value:+.3g}") for p in ranked]
        blocks = [Detail(blocks), Brief([prose("Percent change of {} for one percent more of: {}.", r0, listed)])]
    return Part({Title.ELASTICITIES: blocks}, {"elasticities": {p.name: q.to_json() for p, q in found.items()}})
