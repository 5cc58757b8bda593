"""`symbolic-epi list`."""

import argparse

from symbolic_epi.cli import common

EXAMPLES = "  symbolic-epi list"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default: %(default)s")


def run(arguments: argparse.Namespace) -> int:
    from symbolic_epi.loading import bundled, bundled_model

    models = {name: bundled_model(name) for name in bundled()}
    if arguments.format == "json":
        entries = [
            {"name": name, "title": model.name, "states": [*map(str, model.states)], "claims": len(model.claims)}
            for name, model in models.items()
        ]
        common.print_json({"models": entries})
        return 0
    rows = [("name", "states", "claims", "title")]
    rows += [(name, " ".join(map(str, m.states)), str(len(m.claims) or ""), m.name) for name, m in models.items()]
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    return 0
