"""`symbolic-epi simulate`."""

import argparse

from symbolic_epi.cli import common

EXAMPLES = """  symbolic-epi simulate sir --until 200"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model(parser, ("text", "json", "csv"))
    parser.add_argument("--until", type=float, required=True, metavar="T", help="the last time")


def run(arguments: argparse.Namespace) -> int:
    from symbolic_epi.numeric.simulation import simulate

    result = simulate(common.declaration(arguments), arguments.until)
    if arguments.format == "json":
        common.print_json(result.to_json())
    else:
        print(result.to_csv(), end="")
    return 0
