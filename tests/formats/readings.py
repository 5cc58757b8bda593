"""Comparing a model that was read with one in plain sympy syntax, which no code of ours parses."""

import re

import sympy

import symbolic_epi as se


def plain(source):
    """With every name a symbol, lambda included."""
    source = source.replace("lambda", "lambda_")
    names = set(re.findall(r"(?<![\w.])[A-Za-z]\w*", source)) - {"exp", "log", "sqrt", "Min", "Max", "Abs"}
    symbols = {name: sympy.Symbol(name.replace("lambda_", "lambda")) for name in names}
    return sympy.sympify(source, symbols, rational=True)


def table(source):
    """`S: -b*S; I: b*S` as a mapping."""
    pairs = (entry.split(":") for entry in source.split(";") if entry.strip())
    return {name.strip(): plain(value.strip()) for name, value in pairs}


def assert_reads(content, form, equations, values=None, initial=None):
    model = se.Model.from_text(content, form)
    expected = table(equations)
    assert [state.name for state in model.states] == list(expected)
    for state, rate in model.equations.items():
        assert sympy.simplify(rate - expected[state.name]) == 0, f"{state}: {rate}"
    for given, wanted in ((model.values, values), (model.initial, initial)):
        if wanted is not None:
            assert {name.name: value for name, value in given.items()} == table(wanted)
    return model
