"""Input past the stated limits is refused, and input well within them is not."""
# ruff: noqa: E501

import pytest

import symbolic_epi as se

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">%s</math>'


def toml(rate, more=""):
    return f'[equations]\nS = "{rate}"\n{more}'


def chain(first, step, count=60):
    return (
        "[definitions]\n"
        + f'd0 = "{first}"\n'
        + "".join(f'd{k + 1} = "{step.replace("#", f"d{k}")}"\n' for k in range(count))
    )


def sbml(rate, functions=""):
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>{functions}
    <listOfParameters><parameter id="S" value="1" constant="false"/></listOfParameters>
    <listOfRules><rateRule variable="S">{MATH % rate}</rateRule></listOfRules></model></sbml>"""


def doubling_functions():
    def function(k):
        calls = "".join(f"<apply><ci>f{k - 1}</ci><apply><plus/><ci>x</ci><cn>{c}</cn></apply></apply>" for c in "12")
        body = f"<apply><times/>{calls}</apply>" if k else "<ci>x</ci>"
        return f'<functionDefinition id="f{k}">{MATH % f"<lambda><bvar><ci>x</ci></bvar>{body}</lambda>"}</functionDefinition>'

    return f"<listOfFunctionDefinitions>{''.join(map(function, range(61)))}</listOfFunctionDefinitions>"


FORMULAS = {
    "tower": ("9^9^9^9", "digits"),
    "power of a sum": ("(S + a)^100000", "exponent"),
    "powers of powers": ("((S + 1)^150 + 1)^150", "degree"),
    "brackets": ("(" * 20_000 + "S" + ")" * 20_000, "more than"),
    "some brackets": ("(" * 100 + "S" + ")" * 100, "nested"),
    "long": ("S" + " + a*S" * 10_000, "more than"),
    "huge number": ("1e999999999*S", "digits"),
    "exp of a log": ("exp(10^9*log(9))", "digits"),
    "exp of exp": ("exp(exp(exp(100)))", "digits"),
    "many digits": ("9" * 5000, "digits"),
}
PAST = {
    **{f"toml {name}": (toml(rate), words) for name, (rate, words) in FORMULAS.items()},
    **{f"text {name}": (f"S' = {rate}", words) for name, (rate, words) in FORMULAS.items()},
    **{f"latex {name}": (f"$\\dot S = {rate}$", words) for name, (rate, words) in FORMULAS.items()},
    "doubling": (toml("d60", chain("S", "exp(#) + log(#)")), "100,000 terms"),
    "doubling degrees": (toml("d60", chain("S", "(# + 1)*(# + 2)")), "degree"),
    "squaring": (toml("d60", chain("S", "#*#")), "exponent"),
    "squaring a number": (toml("d60*S", chain("9", "#*#")), "digits"),
    "long chain": (toml("d3000", chain("S", "#", 3000)), "nested"),
    "tower of values": (toml("c*S", '[values]\na = 9\nb = "a^a"\nc = "b^b"'), "digits"),
    "huge exponent as a value": (toml("S^n", "[values]\nn = 1e9"), "exponent"),
    "typed doubling": (
        "S' = d_60\nd_0 = S\n" + "".join(f"d_{k + 1} = (d_{k} + 1)(d_{k} + 2)\n" for k in range(60)),
        "degree",
    ),
    "typed functions": (
        "S' = f_60(2S)\nf_0(x) = x\n" + "".join(f"f_{k + 1}(x) = f_{k}(x + 1) f_{k}(x + 2)\n" for k in range(60)),
        "functions",
    ),
    "states": ("[equations]\n" + "".join(f'x{k} = "1"\n' for k in range(1001)), "limit is 1,000"),
    "typed states": ("".join(f"x_{k}' = -x_{k}\n" for k in range(1001)), "limit is 1,000"),
    "typed lines": ("S' = -S\n" + "a = 1\n" * 10_000, "5,000 lines"),
    "latex formulas": ("$\\dot S = -S$" + " $a = 1$" * 10_000, "5,000 lines"),
    "chain": ("S' = a" + " = b" * 1000, "relations in a row"),
    "toml arrays": (toml("S", "[values]\na = " + "[" * 20_000 + "]" * 20_000), "nested"),
    "toml keys": (toml("S", "a." * 100_000 + "a = 1"), "nested"),
    "characters": ("S' = -S" + " " * 250_000, "250,000 characters"),
    "braces": ("$\\dot S = " + "{" * 20_000 + "S" + "}" * 20_000 + "$", "nested"),
    "roots": ("$\\dot S = " + "\\sqrt{" * 5000 + "S" + "}" * 5000 + "$", "nested"),
    "macros": (
        "".join(f"\\def\\{'m' * (k + 1)}{{\\{'m' * k}\\{'m' * k}}}" for k in range(1, 50))
        + f"$\\dot S = \\{'m' * 50}$",
        "without end",
    ),
    "entities": ('<!DOCTYPE sbml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>' + sbml("<ci>&b;</ci>"), "entities"),
    "xml depth": (sbml("<apply><minus/>" * 20_000 + "<ci>S</ci>" + "</apply>" * 20_000), "nested"),
    "sbml tower": (sbml("<apply><power/><cn>9</cn>" * 3 + "<cn>9</cn>" + "</apply>" * 3), "digits"),
    "sbml functions": (sbml("<apply><ci>f60</ci><ci>S</ci></apply>", doubling_functions()), "degree"),
}


@pytest.mark.parametrize("case", PAST)
def test_past_a_limit(case):
    content, words = PAST[case]
    with pytest.raises(se.ModelError, match=words) as refusal:
        se.Model.from_text(content)
    assert len(str(refusal.value)) < 400


def test_a_large_file_is_not_read_to_its_end(tmp_path):
    with open(path := tmp_path / "large.xml", "wb") as stream:
        stream.truncate(10**9)
    with pytest.raises(se.ModelError, match="larger than 10 MB"):
        se.load(path)


def test_an_override_is_held_to_the_limits():
    with pytest.raises(se.ModelError, match="exponent"):
        se.Model({"S": "S^n"}).with_values({"n": 10**9})


def test_real_sizes_pass():
    stages = "".join(f"I_{k}' = g_{k - 1}I_{k - 1} - (g_{k} + μ)I_{k}\n" for k in range(1, 200))
    assert len(se.Model.from_text(f"I_0' = -I_0\n{stages}").states) == 200
    assert se.Model.from_text("S' = " + "(1 + a" * 50 + "S" + ")" * 50).states
    assert se.Model.from_text(toml("d8", chain("S", "(# + 1)/(# + 2)", 8))).states
