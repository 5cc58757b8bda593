"""symbolic-epi lyapunov: test a candidate for a Lyapunov function."""

import argparse

from symbolic_epi.cli import common

EXAMPLES = """  symbolic-epi lyapunov seir "E + c*I" --weights c --given "R0 < 1"
  symbolic-epi lyapunov sir "S - endemic(S)*log(S) + I - endemic(I)*log(I)" --format latex"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser, ("text", "json", "latex"))
    parser.add_argument("function", metavar="FUNCTION", help="in the language of claims, with endemic(S) for S*")
    parser.add_argument("--weights", type=common.names, default=[], metavar="C,D", help="unknown constants in it")
    parser.add_argument("--given", action="append", default=[], metavar="RELATION", help="a hypothesis (repeatable)")
    parser.add_argument("--at", metavar="POINT", help="default: endemic if the function reads it, else dfe")
    parser.add_argument(
        "--budget", type=common.seconds, default=5.0, metavar="SECONDS", help="for each stage; default: 5"
    )


def run(arguments: argparse.Namespace) -> int:
    from symbolic_epi.claims.lyapunov import candidate

    model = common.declaration(arguments)
    found = candidate(model, arguments.function, arguments.at, arguments.given, arguments.weights, arguments.budget)
    if arguments.format == "json":
        common.print_json(found.to_json())
    else:
        print(found.latex if arguments.format == "latex" else found)
    return 0
