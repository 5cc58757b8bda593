"""The global theorems, each with the proof that its certificate gives."""

from symbolic_epi.algebra.budget import remaining
from symbolic_epi.declaration import Declaration
from symbolic_epi.dynamics.analysis import Finding, global_dynamics
from symbolic_epi.dynamics.certificate import Certificate
from symbolic_epi.notation.prose import prose
from symbolic_epi.report.document import Block, Proposition
from symbolic_epi.report.steps import Part, Request
from symbolic_epi.report.titles import Title

_SEARCHES = 6


def derive(model: Declaration, request: Request) -> Part:
    found = global_dynamics(model, remaining() / _SEARCHES)
    # The theorem on boundedness includes that on positivity.
    region = [found["boundedness"]] if found["boundedness"].certificate else [found["positivity"], found["boundedness"]]
    others = [finding for finding in found if finding.topic not in ("positivity", "boundedness")]
    sections = {
        Title.REGION: [*found.notes, *(block for finding in region for block in _finding(finding))],
        Title.GLOBAL: [block for finding in others for block in _finding(finding)],
    }
    return Part(sections, {"global": found.to_json()})


def proposition(certificate: Certificate) -> Proposition:
    return Proposition([certificate.statement], certificate.proof)


def _finding(finding: Finding) -> list[Block]:
    if finding.certificate is not None:
        return [proposition(finding.certificate)]
    return [prose("{}: not proved, since {}.", finding.title, finding.obstacle)]
