"""Each task page runs in an empty folder, draws its pictures, and prints what it shows."""

import re

import pytest
from matplotlib import pyplot

from jaxeos.models import registry
from scripts.task_pages import BLOCK, PAGES, PICTURE, printed

NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]\d+)?)")


def is_near(shown, found):
    """To the last digit that is shown, or but for the rounding of another processor."""
    digits = len(shown.partition(".")[2]) if "." in shown and "e" not in shown else 9
    return float(found) == pytest.approx(float(shown), rel=1e-4, abs=1.01 * 10**-digits)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_task(page, scratch, monkeypatch):
    monkeypatch.setattr(registry, "_defined", {})
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code, shown in BLOCK.findall(text):
        output = printed(language, code, names)
        if language == "python":
            ours, theirs = (NUMBER.split(" ".join(own.split())) for own in (shown, output))
            assert ours[::2] == theirs[::2]
            assert all(map(is_near, ours[1::2], theirs[1::2])), output
    pyplot.close("all")
    (picture,) = PICTURE.findall(text)
    assert (scratch / picture).exists()
