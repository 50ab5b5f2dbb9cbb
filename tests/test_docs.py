"""The code in the README, the manual and the docstrings runs, and the links lead somewhere."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import scattergrid as sg

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = {name: getattr(sg, name) for name in sg.__all__ if name != "plot"} | {
    f"plot.{name}": getattr(sg.plot, name) for name in sg.plot.__all__
}


def code_of(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    yield
    import matplotlib.pyplot

    matplotlib.pyplot.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if code_of(p)], ids=lambda page: page.name)
def test_a_pages_code_runs(page):
    namespace = {}
    for block in code_of(page):
        exec(compile(block, page.name, "exec"), namespace)
    assert namespace["sg"] is sg


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_exist(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstrings_examples_hold(name):
    text = inspect.getdoc(PUBLIC[name])
    assert text
    test = doctest.DocTestParser().get_doctest(text, {"sg": sg, "np": np}, name, None, 0)
    if not test.examples:
        pytest.skip("it has no example")
    outcome = doctest.DocTestRunner().run(test)
    assert (outcome.attempted, outcome.failed) == (len(test.examples), 0)


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in sg.__all__ if not re.search(rf"`{name}[`(]", reference)] == []
