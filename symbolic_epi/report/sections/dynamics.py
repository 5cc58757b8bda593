"""The global theorems, each with the proof that its certificate gives."""

from symbolic_epi.algebra.budget import remaining
from symbolic_epi.declaration import Declaration
from symbolic_epi.dynamics.analysis import Finding, global_dynamics
from symbolic_epi.dynamics.certificate import Certificate
from symbolic_epi.notation.prose import Prose, prose
from symbolic_epi.report.document import Block, Proposition
from symbolic_epi.report.steps import Part, Request
from symbolic_epi.report.titles import Title

_SEARCHES = 6


def derive(model: Declaration, request: Request) -> Part:
    found = global_dynamics(model, remaining() / _SEARCHES)
    bounded = found["boundedness"].certificate
    # The theorem on boundedness includes that on positivity.
    region = [found["boundedness"]] if bounded else [found["positivity"], found["boundedness"]]
    others = [finding for finding in found if finding.topic not in ("positivity", "boundedness")]
    sections = {
        Title.REGION: [*found.notes, *(_finding(finding, None) for finding in region)],
        Title.GLOBAL: [_finding(finding, bounded) for finding in others],
    }
    return Part(sections, {"global": found.to_json()})


def _finding(finding: Finding, bounded: Certificate | None) -> Block:
    if finding.certificate is None:
        return prose("{}: not proved, since {}.", finding.title, finding.obstacle)
    first, *rest = finding.certificate.proof
    # Each certificate stands alone, but a paper proves boundedness once.
    if bounded and first.parts[: len(known := bounded.proof[0].parts)] == known:
        first = Prose(("Positive solutions are bounded, as shown above.", *first.parts[len(known) :]))
    return Proposition([finding.certificate.statement], [first, *rest])
