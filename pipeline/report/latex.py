"""Tables for a paper. Their text stays text."""

import re
import unicodedata

import pandas as pd

_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_MATHS = {"±": "pm", "×": "times", "≤": "leq", "≥": "geq", "≈": "approx", "→": "to", "∞": "infty", "µ": "mu"}
_SPECIAL = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{letter: rf"\text{name}{{}}" for letter, name in _NAMED.items()},
    **{letter: rf"$\{name}$" for letter, name in _MATHS.items()},
    # After a row's end, a bracket or a star would be read as an argument. The others would form ligatures.
    **{letter: "{" + letter + "}" for letter in "[]*`'"},
    '"': r"\texttt{\char34}",
    "−": "$-$",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_OWN_CAPITALS = ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega")


def _letter(letter: str) -> str:
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    if greek := _GREEK.fullmatch(unicodedata.name(letter, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL":
            return "$o$" if name == "omicron" else rf"$\{name}$"
        return (
            rf"$\{name.title()}$"
            if name in _OWN_CAPITALS
            else {"eta": "H", "rho": "P", "chi": "X"}.get(name, name[0].upper())
        )
    return " " if unicodedata.category(letter) in ("Cc", "Zl", "Zp") else letter


def escape(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join(map(_letter, text)))


def _cell(value: object, numeric: bool) -> str:
    return escape(re.sub(r"^-(?=\d)", "−", str(value)) if numeric else str(value))


def table(frame: pd.DataFrame) -> str:
    """A tabular, to be input into a table of the user's own."""
    numeric = [bool(frame[name].astype(str).str.match(r"[-+]?\d|-?$").all()) for name in frame]
    lines = [
        r"% Needs \usepackage{booktabs}. Means with 95 percent confidence intervals.",
        rf"\begin{{tabular}}{{{''.join('r' if is_number else 'l' for is_number in numeric)}}}",
        r"\toprule",
        " & ".join(f"${name}$" if name in tuple("nLNK") else escape(name[0].upper() + name[1:]) for name in frame)
        + r" \\",
        r"\midrule",
        *(" & ".join(map(_cell, row, numeric)) + r" \\" for row in frame.itertuples(index=False)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
