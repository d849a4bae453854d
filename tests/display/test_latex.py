"""Tables in LaTeX, which are compiled where pdflatex is installed."""

import shutil
import subprocess

import pytest

import projkit as pk
from projkit._display.report import TextTable, as_latex, escaped

AWKWARD = [
    r"\input{absent}",
    "[3pt] 50% & #1",
    "*a_b^c ~ $x$ }{",
    "<|> --flag !` ?` \"q\" ''",
    "^^5cundefined",
    "one\n\ntwo\r\x00\x7f",
    "β·γ × 10⁻¹² ± ∞ ≤ x₁ – Ω",
    "Moré Erdős Łukasz Ångström ǖ ά ą ½",
    "中文 😀 Жук \ud800",
]


@pytest.fixture
def typeset(tmp_path):
    """Compiles a document with no packages, and gives its text."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("pdflatex and pdftotext are not installed")

    def run(body):
        source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
        (tmp_path / "t.tex").write_text(source, encoding="utf-8")
        for command in "pdflatex -halt-on-error -interaction=batchmode t.tex", "pdftotext t.pdf":
            done = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, check=False)
            log = (tmp_path / "t.log").read_text(errors="replace")
            assert done.returncode == 0, log[-1500:]
        assert "Missing character" not in log
        return (tmp_path / "t.txt").read_text(encoding="utf-8")

    return run


def test_a_table_is_a_tabular_and_a_paragraph_a_comment():
    table = TextTable([["", "β"], ["a_b", "5%"]], left=1)
    assert as_latex(["one\n\\two", table]).splitlines() == [
        "% one",
        r"% \two",
        r"\begin{tabular}{lr}",
        r"\hline",
        r" & \ensuremath{\beta} \\",
        r"\hline",
        r"a\_b & 5\% \\",
        r"\hline",
        r"\end{tabular}",
    ]


def test_awkward_text_is_printed_as_it_is(typeset):
    text = typeset(as_latex([*AWKWARD, TextTable([[cell] for cell in AWKWARD], left=1)]))
    for piece in r"\input{absent}", "[3pt] 50% & #1", "$x$ }{", "<|> --flag", "[U+4E2D]", "± ∞ ≤":
        assert text.count(piece) == 1


def test_european_letters_have_a_form():
    assert escaped("é") == escaped("e\u0301") == r"\'e"
    assert "U+" not in escaped("Wałęsa Dąbrowski Þórður Đoković Țițeica")
    assert escaped("й") == "{[}U+0439]"


def test_every_character_that_has_a_form_compiles(typeset):
    signs = [chr(code) for code in range(0x3000) if code < 256 or "U+" not in escaped(chr(code))]
    assert "β" in typeset("\n".join(map(escaped, signs)))


def test_comparisons_and_rankings_compile(typeset):
    line = pk.TwoSets(lambda x: 0 * x, lambda x: x, lambda rng: rng.random(2), lambda _: True)
    cases = {name: pk.Case(line, family=f"a_{len(name)} & 5%") for name in AWKWARD[1:3]}
    request = {"iterators": [pk.RRR(0.25), pk.RAAR], "trials": 2, "seed": 0}
    assert "beta=0.25" in typeset(pk.compare(line, **request).to_latex())
    assert "& 5%" in typeset(pk.compare(cases, **request).to_latex())
