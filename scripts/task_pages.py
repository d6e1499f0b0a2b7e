"""Run the manual's task pages, and put what they print and draw into them.

python -m scripts.task_pages [page ...]
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib

from jaxeos.cli.main import main as command

DOCS = Path(__file__).parents[1] / "docs"
PAGES = sorted((DOCS / "tasks").glob("*.md"))
# Some code, and any block after it that shows what it prints.
BLOCK = re.compile(r"```(python|console)\n(.*?)```\n(?:\n```text\n(.*?)```\n)?", re.DOTALL)
PICTURE = re.compile(r"\]\(\.\./images/tasks/([^)]+)\)")


def printed(language: str, code: str, names: dict[str, Any]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^\$ jaxeos (.*)", code, re.MULTILINE):
            try:
                command(shlex.split(line))
            except SystemExit as end:
                if end.code:
                    raise RuntimeError(f"jaxeos {line}: {end.code}") from None
    return stream.getvalue()


def refresh(page: Path) -> None:
    names: dict[str, Any] = {}

    def rerun(block: re.Match[str]) -> str:
        language, code, shown = block.groups()
        output = printed(language, code, names)
        return f"```{language}\n{code}```\n" + (shown is not None) * f"\n```text\n{output}```\n"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = BLOCK.sub(rerun, page.read_text(encoding="utf-8"))
        for name in PICTURE.findall(text):
            shutil.copy(name, DOCS / "images" / "tasks")
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    matplotlib.use("agg")
    for page in PAGES:
        if page.stem in (sys.argv[1:] or [page.stem]):
            refresh(page)
