"""Lets MkDocs build the pages as they stand, into a site that needs no network."""

import dataclasses
import html
import os
import re
from pathlib import Path

import griffe
from latex2mathml.converter import convert
from mkdocs.structure.files import File

import jaxeos

ROOT = Path(__file__).parents[1]
LINK = re.compile(r"(?<=\]\()(?!http|#)[^)#]+")
MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


class Fields(griffe.Extension):
    """Lists a result's fields, its inherited ones too, under its docstring."""

    def on_class_members(self, *, cls, **_):
        own = getattr(jaxeos, cls.name, None) or getattr(jaxeos.pvt, cls.name, None)
        if cls.docstring and dataclasses.is_dataclass(own) and own.__module__ == cls.module.path:
            names = [f"`{field.name}`" for field in dataclasses.fields(own) if field.name[0] != "_"]
            cls.docstring.value += f"\n\nIts fields are {', '.join(names)}."


def on_files(files, config):
    """The README is the home page, and each linked source file gets a page."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=readme))
    sources = set()
    for page in files.documentation_pages():
        sources |= {_outside(page, link) for link in LINK.findall(page.content_string)} - {None}
    for source in sources:
        text, language = (ROOT / source).read_text(encoding="utf-8"), source.suffix[1:]
        listing = f"# {source.name}\n\n````{language}\n{text}````\n"
        files.append(File.generated(config, f"source/{source.as_posix()}.md", content=listing))


def on_page_markdown(markdown, page, **_):
    def moved(match):
        source = _outside(page.file, match[0])
        folder = Path(page.file.src_uri).parent
        return (
            Path(os.path.relpath(f"source/{source}.md", folder)).as_posix() if source else match[0]
        )

    return markdown if page.file.src_uri.startswith("source/") else LINK.sub(moved, markdown)


def on_page_content(content, **_):
    def typeset(match):
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return MATH.sub(typeset, content)


def _outside(page, link):
    target = ((ROOT / "docs" / page.src_uri).parent / link).resolve()
    return None if target.is_relative_to(ROOT / "docs") else target.relative_to(ROOT)
