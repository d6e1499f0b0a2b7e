"""The code in the README, the docs and the examples runs."""

import re
import runpy
import shlex
import shutil

import pytest
from matplotlib import pyplot

from jaxeos.cli.main import main
from jaxeos.models import registry
from tests.fluids import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"```(python|console)\n(.*?)```", re.DOTALL)
MARKS = {
    "fitting.md": [pytest.mark.slow],
    "interface.md": [pytest.mark.slow],
    "streams.md": [pytest.mark.slow],
    "reservoir.md": [pytest.mark.slow, pytest.mark.exhaustive],
}
EXAMPLES = {
    "large_grid": "1000000 points solved",
    "gradient_fit": "kij = 0.12",
    "separator_design": "bar; there one more bar",
    "blowdown": "the gas cools to",
    "compare_models": "ptv",
    "new_equation": "soft fitted to 25 points of ethane",
    "rank_solvents": "1-methyl-2-pyrrolidinone",
    "gas_train": "The compressor takes",
    "co2_depressurisation": "The flow chokes at",
    "heat_pump": "The best blend has 8",
    "train_network": "after training",
}
LONGEST = "gas_train", "heat_pump", "blowdown"


@pytest.fixture(autouse=True)
def clean_slate(scratch, monkeypatch):
    shutil.copytree(ROOT / "examples", scratch / "examples")
    monkeypatch.setattr(registry, "_defined", {})
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=MARKS.get(page.name, ()), id=page.name)
        for page in PAGES
        if page.parent.name != "tasks" and BLOCK.search(page.read_text(encoding="utf-8"))
    ],
)
def test_page(page):
    text, names = page.read_text(encoding="utf-8"), {}
    for language, block in BLOCK.findall(text):
        if language == "python":
            exec(block, names)
        for line in re.findall(r"^\$ jaxeos (.*)", block, re.MULTILINE):
            with pytest.raises(SystemExit, match=r"^0$"):
                main(shlex.split(line))


def test_every_link_leads_somewhere():
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), (page.name, link)


@pytest.mark.slow
def test_the_gallery_shows_every_figure_and_draws_one():
    pytest.importorskip("CoolProp")
    figures = runpy.run_module("gallery")["FIGURES"]
    shown = re.findall(r"gallery/(\w+)\.png", (ROOT / "docs" / "gallery.md").read_text("utf-8"))
    assert shown == list(figures)
    assert len(figures["chen_vapor_pressures"]().axes) == 3


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.exhaustive] * (name in LONGEST)) for name in EXAMPLES],
)
@pytest.mark.slow
def test_example(name, capsys):
    runpy.run_path(f"examples/{name}.py")
    assert EXAMPLES[name] in capsys.readouterr().out


def test_every_example_is_run_and_a_new_equation_is_short():
    assert {path.stem for path in (ROOT / "examples").glob("*.py")} == {*EXAMPLES, "distributed"}
    assert len((ROOT / "examples" / "new_equation.py").read_text().splitlines()) < 30
