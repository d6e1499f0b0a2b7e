"""Typeset text as plain text: Markdown, LaTeX, HTML and Unicode's raised and lowered signs."""

import re
import unicodedata

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_SYMBOLS = {"rho": "ρ", "Delta": "Δ", "theta": "θ", "times": "×", "cdot": "·", "pm": "±"}
_SYMBOLS |= {"circ": "°", "degree": "°", "prime": "'", "sigma": "σ", "delta": "δ"}
_SIGNS = str.maketrans("−–‐‑′’⋅∙✕", "----''··×")
_RULE = re.compile(r"[\s#%!/|:;,+]*(?:[-=_─━]{3,}[\s|:;,+]*)+")
_MARKDOWN_RULE = re.compile(r"\|?(?: *:?-+:? *\|)+(?: *:?-+:?)?")
_LATEX_FRAME = re.compile(
    r"\\(?:hline|(?:top|mid|bottom)rule|centering|\\(?:\[\w*\])?)"
    r"|\\(?:begin|end|cline|cmidrule|label)\b(?:\{(?:[^{}]|\{[^{}]*\})*\}|[\[(]\w*[\])])*"
)


def plain(text: str) -> str:
    """With ^ before anything that was a raised digit or a footnote's letter."""
    if not text.isascii():
        text = re.sub(f"[{_RAISED}]+|(?<![ᵃ-ᶿˢˡ])[ᵃᵇᶜᵈᵉᶠ](?![ᵃ-ᶿˢˡˣ])", r"^\g<0>", text)
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_SIGNS)
    text = re.sub(r"\\([A-Za-z]+)", lambda match: _SYMBOLS.get(match[1], _command(match)), text)
    text = re.sub(r"</?(?:sub|i|b|em|strong)>|</sup>|[${}`]", "", text.replace("<sup>", "^"))
    text = re.sub(r"\\[,;! ]|~(?=\D)|<br ?/?>", " ", text).replace("\\%", "%").replace("^°", "°")
    text = re.sub(r"(?<![\w*])(\*{1,2}|_{1,2})(?=\w)(.+?)(?<=[\w)\]])\1(?![*_a-z])", r"\2", text)
    return " ".join(text.split())


def _command(match: re.Match[str]) -> str:
    is_font = re.fullmatch(r"(math|text)\w*|rm|it|bf|emph|caption|left|right|si|unit", match[1])
    return "" if is_font else match[0]


def is_rule(line: str) -> bool:
    short = re.sub(r"([-=_─━])\1{3,}", r"\1\1\1", line)
    return len(line) < 2000 and bool(
        _RULE.fullmatch(short) or _MARKDOWN_RULE.fullmatch(short.strip())
    )


def from_latex(line: str) -> str:
    """A line of a tabular, with tabs between its cells."""
    line = re.sub(
        r"\\multicolumn\{(\d{1,2})\}\{[^{}]*\}([^&]*)",
        lambda match: match[2] + "&" * (int(match[1]) - 1),
        _LATEX_FRAME.sub("", line.replace("\t", " ")),
    )
    line = re.sub(r"\\multirow\{\d+\}\{[^{}]*\}", "", line)
    return "\t".join(map(plain, re.split(r"(?<!\\)&", line)))
