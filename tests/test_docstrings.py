"""Each public call says what it takes and gives, and its example runs."""

import doctest
import inspect
import json
import pydoc
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import jaxeos as jx
from jaxeos.models import registry

CALLS = {
    f"{module.__name__.rpartition('.')[2]}.{name}": getattr(module, name)
    for module in (jx, jx.plot, jx.pvt, jx.mixing, jx.alpha, jx.association, jx.hard_bodies)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
} | {f"Model.{name}": getattr(jx.Model, name) for name in ("alphar", "max_density", "replace")}


@pytest.mark.parametrize("name", CALLS)
def test_each_argument_is_described(name):
    for argument in inspect.signature(CALLS[name]).parameters.keys() - {"self"}:
        assert f"{argument}: " in inspect.getdoc(CALLS[name])


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.slow
def test_example(name, scratch, monkeypatch):
    monkeypatch.setattr(registry, "_defined", {})
    text = inspect.getdoc(CALLS[name])
    names = {"jx": jx, "np": np, "json": json, "Path": Path}
    example = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    pyplot.close("all")
    assert attempted
    assert not failed


def test_help_shows_a_short_signature():
    shown = "".join(pydoc.plain(pydoc.render_doc(jx.flash)).split())
    assert "flash(model,z=None,*,P=None,T=None,H=None," in shown


def test_a_notebook_gets_a_table_in_which_text_stays_text():
    data = jx.VLEData(300.0, np.arange(1.0, 31.0), 0.5, sources="<b>&")
    page = data._repr_html_()
    assert page.count("<tr>") == 12
    assert "&lt;b&gt;&amp;" in page
    assert "2 OK" in jx.saturation(jx.model("pr", "propane"), T=[250, 300])._repr_html_()
