"""Tables for a paper, in LaTeX. Any label stays text, and compiles with pdflatex."""

import re
import unicodedata

import pandas as pd

_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
# Each symbol, followed by its command in plain LaTeX.
_SYMBOLS = """
±pm ∓mp ×times ÷div ·cdot ∙cdot ≤leq ≥geq ≪ll ≫gg ≠neq ≈approx ≡equiv ∼sim ∝propto →to ←gets ↔leftrightarrow ↑uparrow
↓downarrow ∞infty µmu ℓell ∑sum ∏prod ∫int √surd ∂partial ∇nabla ∈in ∉notin ⊂subset ⊆subseteq ∪cup ∩cap ∀forall ∃exists
∅emptyset ⊗otimes ⊕oplus ⊥perp ‖| †dagger
"""
_MATHS = {word[0]: word[1:] for word in _SYMBOLS.split()}
# What pdflatex's default fonts have, besides ASCII: these letters, and these accents on a letter.
_IN_EVERY_FONT = "ßæÆœŒøØłŁı–—‘’“”…¡¿§"
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
# An engine that reads Unicode prints any other letter, and pdflatex prints its number.
_OTHER_LETTER = r"\ifdefined\Umathchar\def\cfsealetter#1#2{#1}\else\def\cfsealetter#1#2{[U+#2]}\fi"
_SPECIAL = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{letter: rf"\text{name}{{}}" for letter, name in _NAMED.items()},
    **{letter: rf"$\{name}$" for letter, name in _MATHS.items()},
    # After a row's end, a bracket or a star would be read as an argument. The others would form ligatures.
    **{letter: "{" + letter + "}" for letter in "[]*`'"},
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "°": r"$^\circ$",
    "′": "$'$",
}
_NUMERIC_CELL = r"[(<]?[-+]?[\d∞]|-?$|- vs"  # how a number, or the dash for a missing one, begins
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


def _greek(name: str, is_capital: bool) -> str:
    """A Greek letter, from its name. LaTeX has no command for those that look like a Latin one."""
    if not is_capital:
        return "$o$" if name == "omicron" else rf"$\{name}$"
    if name in _OWN_CAPITALS:
        return rf"$\{name.title()}$"
    return {"eta": "H", "rho": "P", "chi": "X"}.get(name, name[0].upper())


def _letter(letter: str) -> str:
    """The LaTeX source that prints one character."""
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    form, _, code = unicodedata.decomposition(letter).partition(" ")
    if form in _RAISED and " " not in code:  # as in the unit J⁻¹
        return rf"\{_RAISED[form]}{{{_letter(chr(int(code, 16)))}}}"
    if "Α" <= letter <= "ω" and (greek := _GREEK.fullmatch(unicodedata.name(letter, ""))):
        return _greek(greek[2].lower().replace("lamda", "lambda"), is_capital=greek[1] == "CAPITAL")
    if unicodedata.category(letter) in ("Cc", "Zs", "Zl", "Zp"):  # control characters and spaces
        return " "
    if letter.isascii() or letter in _IN_EVERY_FONT:
        return letter
    parts = unicodedata.normalize("NFD", letter)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return rf"\cfsealetter{{{letter}}}{{{ord(letter):04X}}}"


def escape(text: str) -> str:
    """The LaTeX source that prints a text as it is. Two hyphens stay two."""
    return re.sub(r"-(?=-)", "-{}", "".join(map(_letter, unicodedata.normalize("NFC", text))))


def about_letters(source: str) -> list[str]:
    """A warning if these tables have letters that pdflatex cannot print."""
    letters = dict.fromkeys(re.findall(r"\\cfsealetter\{(.)\}", source))
    if not letters:
        return []
    return [
        f"pdflatex has no glyph for {', '.join(letters)}, so it prints their numbers in the LaTeX tables. "
        "Use other letters, or XeLaTeX or LuaLaTeX with a font that has them."
    ]


def _cell(value: object, numeric: bool) -> str:
    """A table's cell. In a column of numbers, a hyphen is a minus sign, or alone a dash."""
    if not numeric:
        return escape(str(value))
    return "--" if value == "-" else escape(re.sub(r"(?<!e)-(?=[\d∞])", "−", str(value)))


def _heading(name: str, align: str) -> str:
    """A column's heading. A unit goes on a line of its own, which keeps the column narrow."""
    if name in tuple("nLNK"):
        return f"${name}$"
    lines = re.split(r" (?=\([^()]*\)$)", name)
    if len(lines) == 1:
        return escape(name)
    return rf"\begin{{tabular}}[t]{{@{{}}{align}@{{}}}}{escape(lines[0])}\\{escape(lines[1])}\end{{tabular}}"


def table(frame: pd.DataFrame, footnote: str | None = None) -> str:
    """A tabular, to be input into a table of the user's own. It shrinks if it is wider than the line."""
    numeric = [bool(frame[name].astype(str).str.match(_NUMERIC_CELL).all()) for name in frame]
    aligns = ["r" if is_number else "l" for is_number in numeric]
    tabular = [
        rf"\begin{{tabular}}{{{''.join(aligns)}}}",
        r"\toprule",
        " & ".join(map(_heading, map(str, frame), aligns)) + r" \\",
        r"\midrule",
        *(" & ".join(map(_cell, row, numeric)) + r" \\" for row in frame.itertuples(index=False)),
        r"\bottomrule",
    ]
    if footnote:
        tabular.append(rf"\multicolumn{{{len(aligns)}}}{{l}}{{\footnotesize\rule{{0pt}}{{3ex}}{escape(footnote)}}} \\")
    tabular.append(r"\end{tabular}}%")
    note = r"% Needs \usepackage{booktabs}. Means with 95 percent confidence intervals."
    definitions = _OTHER_LETTER if any("cfsealetter" in line for line in tabular) else ""
    return "\n".join([note, rf"{{{definitions}\def\cfseatable{{%", *tabular, _FIT_TO_LINE + "}%"]) + "\n"
