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
_RAISED = {"<super>": "textsuperscript", "<sub>": "textsubscript"}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_OWN_CAPITALS = ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "upsilon", "phi", "psi", "omega")
# Users load booktabs alone, so without graphicx the table is scaled by pdflatex's own commands.
_FIT_TO_LINE = r"""\sbox0{\cfseatable}%
\ifdim\wd0>\linewidth\sbox0{\footnotesize\setlength{\tabcolsep}{4pt}\cfseatable}\fi
\leavevmode\ifdim\wd0>\linewidth
\ifdefined\resizebox\sbox2{\box0}\sbox0{\resizebox{\linewidth}{!}{\copy2}}%
\else\ifdefined\pdfsetmatrix\edef\cfseascale{0.\the\numexpr999*\linewidth/\wd0\relax}%
\sbox2{\pdfsave\pdfsetmatrix{\cfseascale\space0 0 \cfseascale}\rlap{\copy0}\pdfrestore}%
\wd2=\linewidth\ht2=\cfseascale\ht0\dp2=\cfseascale\dp0\sbox0{\box2}\fi\fi\fi
\box0"""


def _letter(letter: str) -> str:
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    form, _, code = unicodedata.decomposition(letter).partition(" ")
    if form in _RAISED and " " not in code:  # as in the unit J⁻¹
        return rf"\{_RAISED[form]}{{{_letter(chr(int(code, 16)))}}}"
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
    if not numeric:
        return escape(str(value))
    return "--" if value == "-" else escape(re.sub(r"(?<!e)-(?=[\d∞])", "−", str(value)))


def _heading(name: str, align: str) -> str:
    """A unit goes on a line of its own, which keeps the column narrow."""
    if name in tuple("nLNK"):
        return f"${name}$"
    lines = re.split(r" (?=\([^()]*\)$)", name)
    if len(lines) == 1:
        return escape(name)
    return rf"\begin{{tabular}}[t]{{@{{}}{align}@{{}}}}{escape(lines[0])}\\{escape(lines[1])}\end{{tabular}}"


def table(frame: pd.DataFrame) -> str:
    """A tabular, to be input into a table of the user's own. It shrinks if it is wider than the line."""
    numeric = [bool(frame[name].astype(str).str.match(r"[-+]?[\d∞]|-?$|- vs").all()) for name in frame]
    aligns = ["r" if is_number else "l" for is_number in numeric]
    tabular = [
        rf"\begin{{tabular}}{{{''.join(aligns)}}}",
        r"\toprule",
        " & ".join(map(_heading, map(str, frame), aligns)) + r" \\",
        r"\midrule",
        *(" & ".join(map(_cell, row, numeric)) + r" \\" for row in frame.itertuples(index=False)),
        r"\bottomrule",
        r"\end{tabular}}%",
    ]
    note = r"% Needs \usepackage{booktabs}. Means with 95 percent confidence intervals."
    return "\n".join([note, r"{\def\cfseatable{%", *tabular, _FIT_TO_LINE + "}%"]) + "\n"
