import shutil
import subprocess

import pandas as pd
import pytest

from pipeline.report.writing import latex

TEXT = "[a] 50% & $x_1$ #{b} \\input <c> ~^ --"


def test_text_cannot_become_a_command():
    assert latex.escape("\\input{a_b} 5% & γ") == r"\textbackslash{}input\{a\_b\} 5\% \& $\gamma$"


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and Poppler")
def test_a_table_compiles_and_reads_back(tmp_path):
    table = latex.table(pd.DataFrame({"solver": ["A", TEXT], "K": [3, 4], "gap (%)": ["-1.0 ± 0.2", "2 ± 1"]}))
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True)
    read = subprocess.run(["pdftotext", "t.pdf", "-"], cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert all(part in read for part in ("[a] 50% & $x", "#{b} \\input", "<c>", "--"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize(("packages", "columns"), [("booktabs", 3), ("booktabs", 14), ("booktabs,graphicx", 14)])
def test_a_wide_table_fits_the_page(tmp_path, packages, columns):
    table = latex.table(pd.DataFrame({f"Loss {n} (dB)": ["+12.34 [-10.12, 14.56]", "+∞"] for n in range(columns)}))
    body = rf"\begin{{table}}\centering {table}\end{{table}}"
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True)
    assert "Overfull" not in (tmp_path / "t.log").read_text()


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and Poppler")
def test_any_letter_compiles(tmp_path):
    blocks = [(0xA0, 0x250), (0x370, 0x460), (0x2000, 0x2300), (0x1F600, 0x1F604)]
    labels = ["".join(map(chr, range(first, first + 8))) for start, stop in blocks for first in range(start, stop, 8)]
    table = latex.table(pd.DataFrame({"Solver": ["能效", "√x ∑y", *labels]}), "A note")
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}", encoding="utf-8"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True)
    read = subprocess.run(["pdftotext", "t.pdf", "-"], cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert "[U+80FD][U+6548]" in read


def test_a_warning_names_just_the_letters_that_pdflatex_lacks():
    (warning,) = latex.about_letters(latex.escape("能效 √ ∑ é ß γ"))
    assert "no glyph for 能, 效, so" in warning
    assert latex.about_letters(latex.escape("√ ∑ é ß γ")) == []
