"""The symbolic endemic analysis beside the R0 run, and all equilibria of larger models at given values."""

import json
from pathlib import Path

from benchmarks.processes import COMMAND, PAPERS, fastest, row, table

MODELS = Path(__file__).parent.parent / "tests" / "models"
LARGER = ("malaria_standard", "malaria_crowding", "hiv_tuberculosis", "dengue_two_serotypes", "covid_two_doses")


def _analyze(source: str, sections: str) -> tuple[str, ...]:
    return *COMMAND, "analyze", source, "--only", sections, "--format", "json"


def run() -> None:
    print("### Endemic analysis\n")
    print(
        "The equation, Descartes' table, stability, folds, Hopf points and boundary equilibria, as a whole process.\n"
    )
    table("model", "seconds", "× its R0 run", "degree", "always stable", "fold", "Hopf point")
    words = {True: "yes", False: "no", None: "undecided"}
    for name in PAPERS:
        runs = fastest({"endemic": _analyze(name, "endemic,bifurcations,boundary"), "r0": _analyze(name, "r0")})
        found, seconds = json.loads(runs["endemic"].output), runs["endemic"].seconds
        truths = found["endemic_stability"]["always_stable"], found["fold"]["occurs"], found["hopf"]["occurs"]
        row(
            name,
            f"{seconds:.2f}",
            f"{seconds / runs['r0'].seconds:.1f}",
            found["endemic"]["degree"],
            *map(words.get, truths),
        )

    print("\n### Equilibria at given values\n")
    table("model", "states", "equilibria", "certified complete", "seconds")
    for name in LARGER:
        (best,) = fastest({name: _analyze(str(MODELS / f"{name}.toml"), "equilibria")}).values()
        found = json.loads(best.output)
        row(
            name,
            len(found["states"]),
            len(found["equilibria"]),
            words[found["equilibria_complete"]],
            f"{best.seconds:.2f}",
        )
