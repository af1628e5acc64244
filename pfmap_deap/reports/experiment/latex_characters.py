"""How wide text is in LaTeX's standard font, and how it is escaped."""

import re
import unicodedata

# The widths are those of Computer Modern, rounded up.
_CHARACTERS_BY_WIDTH_EM = {
    0.28: "ijl.,:;!'[]|",
    0.34: "f -",
    0.4: "rst()I",
    0.45: "cez",
    0.5: "0123456789ago/*–†",
    0.73: "w",
    0.84: "m%#",
    1.05: "MW—…",
}
_WIDTH_EM = {
    character: width_em
    for width_em, characters in _CHARACTERS_BY_WIDTH_EM.items()
    for character in characters
}
_EAST_ASIAN_WIDTH_EM = 1.05
_LOWER_CASE_WIDTH_EM = 0.56
_OTHER_WIDTH_EM = 0.79

# The last letter is the micro sign.
_GREEK_LETTERS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩµ"
_GREEK_COMMANDS = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega mu"
)
_SYMBOL_COMMANDS = {"±": "pm", "×": "times", "≤": "leq", "≥": "geq", "∞": "infty", "†": "dagger"}
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{
        letter: f"$\\{command}$"
        for letter, command in zip(_GREEK_LETTERS, _GREEK_COMMANDS.split(), strict=True)
    },
    **{symbol: f"${{\\{command}}}$" for symbol, command in _SYMBOL_COMMANDS.items()},
    **{chr(control_code): " " for control_code in range(32)},
    # At the start of a row, these two would be read as options of the line end before it.
    "[": "{[}",
    "*": "{*}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "²": r"\textsuperscript{2}",
    "…": r"\dots{}",
    "–": "--",
    "−": "$-$",
}
_GREEK_WORD = re.compile("[\u0370-\u03ff]{3}")


def text_width_em(text: str) -> float:
    """Estimate the width of a text, erring on the wide side."""
    return sum(_character_width_em(character) for character in text)


def _character_width_em(character: str) -> float:
    if unicodedata.east_asian_width(character) in ("W", "F"):
        return _EAST_ASIAN_WIDTH_EM
    if character in _WIDTH_EM:
        return _WIDTH_EM[character]
    return _LOWER_CASE_WIDTH_EM if "a" <= character <= "z" else _OTHER_WIDTH_EM


def escape(text: str) -> str:
    """Return a text as LaTeX source. Greek letters become symbols, unless they spell a word."""
    keeps_letters = bool(_GREEK_WORD.search(text))
    return "".join(c if keeps_letters and c.isalpha() else _ESCAPES.get(c, c) for c in text)
