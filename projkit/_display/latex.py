"""Any text as LaTeX that prints it, under pdflatex with no package and the default fonts."""

import unicodedata

_TEXT = {
    **{sign: "\\" + sign for sign in "#$%&_{}"},
    # After the \\ that ends a row, a bare [ or * would be read as its argument.
    **{sign: "{" + sign + "}" for sign in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "'": "{'}",
    "…": r"\dots{}",
    "–": "{--}",
    "—": "{---}",
    "‘": "{`}",
    "’": "{'}",
    "“": "{``}",
    "”": "{''}",
    **{letter: letter for letter in "ßæÆøØœŒłŁıİ§¶©£¡¿"},
}
_GREEK = (
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa "
    "λlambda μmu µmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega "
    "ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
_SIGNS = (
    "×times ±pm ∓mp ∞infty ·cdot ⋅cdot ÷div ≤leq ≥geq ≠neq ≈approx ≡equiv ∼sim ∝propto ≪ll ≫gg "
    "→to ←gets ↔leftrightarrow ⇒Rightarrow ↑uparrow ↓downarrow ∈in ∉notin ⊂subset ⊆subseteq ∩cap "
    "∪cup ∅emptyset ∑sum ∏prod ∫int √surd ∂partial ∇nabla ∘circ •bullet ⊕oplus ⊗otimes ⊥perp "
    "∠angle ‖Vert ⟨langle ⟩rangle ℓell †dagger ⋯cdots ¬neg ∧wedge ∨vee ∀forall ∃exists"
)
_MATH = {
    **{entry[0]: "\\" + entry[1:] for entry in f"{_GREEK} {_SIGNS}".split()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", (rf"\mathrm{{{x}}}" for x in "ABEZHIKMNOPTXo"), strict=True)),
    "−": "-",
    "′": "'",
    "″": "''",
    "°": r"^\circ",
    "⁄": "/",
}
# The commands of the combining marks. One for text can stand above a single plain letter only, so
# above anything else the one for mathematics is used.
_ABOVE = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", None),
    "\u030c": ("v", "check"),
}
_BELOW = {"\u0323": "d", "\u0326": "textcommabelow", "\u0327": "c"}
_OGONEK = "\u0328"
# LaTeX has these, and the ogonek, only in the font encoding T1.
_ONLY_IN_T1 = "ðÐþÞđĐŋŊ«»„"


def escaped(text: str) -> str:
    """A character that the fonts lack is shown by its code, as in [U+4E2D]."""
    line = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(  # Two hyphens would be joined into a dash.
        "-{}" if line[at : at + 2] == "--" else _character(sign) for at, sign in enumerate(line)
    )


def _character(sign: str) -> str:
    if sign in _MATH:
        return f"${_MATH[sign]}$"
    if sign in _TEXT or " " <= sign <= "~":
        return _TEXT.get(sign, sign)
    # Unicode says what else a character is made of: é is e with an accent, and ² a raised 2.
    kind, _, codes = unicodedata.decomposition(sign).rpartition("> ")
    parts = [chr(int(code, 16)) for code in codes.split()]
    if kind in ("<super", "<sub"):
        return rf"\text{kind[1:]}script{{{''.join(map(_character, parts))}}}"
    if kind or len(parts) == 1:
        return "".join(map(_character, parts))
    if sign in _ONLY_IN_T1 or _OGONEK in parts:
        return rf"{{\fontencoding{{T1}}\selectfont {sign}}}"
    return (_accented(*parts) if parts else None) or f"{{[}}U+{ord(sign):04X}]"


def _accented(base: str, mark: str) -> str | None:
    letter = _character(base)
    if "U+" in letter:
        return None
    if mark in _BELOW:
        return rf"\{_BELOW[mark]}{{{letter}}}"
    in_text, in_math = _ABOVE.get(mark, (None, None))
    if in_text and len(letter) == 1:
        return rf"\{in_text}{{{letter}}}"
    return rf"$\{in_math}{{\mbox{{{letter}}}}}$" if in_math else None
