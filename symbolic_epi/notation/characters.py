"""Any text, as characters that pdflatex sets and never obeys."""

import re
import unicodedata

from symbolic_epi.notation.layout import GREEK

_SPECIAL = {
    **{character: "\\" + character for character in "%&_#${}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # else an optional argument, after \item or \\
    "]": "{]}",
    "*": "{*}",
}
_SIGNS = dict(
    zip(
        "≤≥≠≈→←↔⇒⇔∞∂∈∑∏√∫⋅∗∼≡∝∇−′ℓ",
        r"\le \ge \ne \approx \to \leftarrow \leftrightarrow \Rightarrow \Leftrightarrow \infty \partial \in \sum "
        r"\prod \surd \int \cdot \ast \sim \equiv \propto \nabla - \prime \ell".split(),
    )
)
# What LaTeX's UTF-8 input knows in the T1 encoding: Latin-1, most of Latin Extended-A, and common punctuation.
_KNOWN = frozenset(map(chr, range(0xA1, 0x17F))) - frozenset("ĦħĸĿŀŉŦŧ") | frozenset("–—‘’“”„†‡•…‰€")
_LONG_WORD = 24


def greek_name(character: str) -> str | None:
    """The name of the LaTeX command for a Greek letter."""
    if len(character) != 1 or character.isascii():
        return None
    words = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "").split()
    spelled = words[-1].lower().replace("lamda", "lambda") if words[:1] == ["GREEK"] else ""
    spelled = spelled.capitalize() if character.isupper() else spelled
    return spelled if spelled in GREEK else None


def printable(words: str) -> str:
    """On one line, and without the control characters that a terminal would obey."""
    return words if words.isprintable() else "".join(c if c.isprintable() else " " for c in words)


def escape(words: str) -> str:
    r"""A user's text, safe in LaTeX's text mode. A character that pdflatex lacks is written as its code point.

    >>> print(escape("50% of β ≤ 中"))
    50\% of \ensuremath{\beta} \ensuremath{\le} {[}U+4E2D{]}
    """
    pieces = re.split("( )", unicodedata.normalize("NFC", printable(words)))
    return "".join(map(_word, pieces)).replace("--", "-{}-")


def _word(word: str) -> str:
    """A path or an address may break anywhere, or it would run off the page."""
    length = sum(1 if ord(character) < 0x400 else 8 for character in word)
    return (r"\allowbreak{}" if length > _LONG_WORD else "").join(map(_character, word))


def _character(character: str) -> str:
    if character.isascii() or character in _KNOWN:
        return _SPECIAL.get(character, character)
    if character in _SIGNS:
        return rf"\ensuremath{{{_SIGNS[character]}}}"
    if name := greek_name(character):
        return rf"\ensuremath{{\{name}}}"
    plain = "".join(c for c in unicodedata.normalize("NFKD", character) if not unicodedata.combining(c))
    if plain != character:
        return "".join(map(_character, plain))
    return f"{{[}}U+{ord(character):04X}{{]}}"
