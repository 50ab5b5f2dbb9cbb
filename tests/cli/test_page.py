"""The .html pages, in a real browser that has no network."""

import shutil
from pathlib import Path

import pytest

from real_parts import needs
from scattergrid._cli import main

NAME = "</script><img src=x onerror=document.title='broken'>"
PROBLEM = f"""
[nodes]
spacing = 0.25
[[nodes.shapes]]
type = "box"
low = [0, 0, 0]
high = [2, 1, 1]
name = ["hot", "cold", "wall", "wall", "wall", "{NAME}"]
[conditions]
hot.dirichlet = 1
cold.dirichlet = 0
"*".flux = 0
"""


@pytest.fixture(scope="module")
def browser():
    if (program := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        pytest.skip("Chromium is not installed")
    with needs("playwright.sync_api").sync_playwright() as playwright:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def opened(browser):
    page, faults = browser.new_page(offline=True, viewport={"width": 900, "height": 600}), []
    page.set_default_timeout(120_000)
    page.on("pageerror", faults.append)
    page.on(
        "request", lambda own: own.url.startswith(("file:", "data:", "blob:")) or faults.append(own)
    )

    def open_(path):
        page.goto(Path(path).resolve().as_uri())
        page.wait_for_selector("#view[data-ready]")
        return page

    yield open_
    page.close()
    assert faults == []


def click_in_the_middle(page, above=0):
    box = page.locator("#view").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - above
    page.evaluate("delete document.getElementById('view').dataset.hovered")
    page.mouse.move(x, y, steps=3)
    page.wait_for_selector("#view[data-hovered]")
    page.wait_for_timeout(500)
    page.mouse.click(x, y)
    return page.locator("#picked dd").all_inner_texts()


def test_a_click_names_the_face_and_the_part_turns(opened, tmp_path):
    (tmp_path / "a.toml").write_text(PROBLEM)
    assert main(["nodes", str(tmp_path / "a.toml"), "-o", str(tmp_path / "a.html")]) == 0
    page = opened(tmp_path / "a.html")
    assert click_in_the_middle(page, above=25) == [NAME, "2", "(1, 0.5, 1)"]
    assert page.title() != "broken"
    assert page.locator("aside img").count() == 0
    page.mouse.down()
    page.mouse.move(600, 0, steps=5)
    page.mouse.up()
    assert page.locator("#picked dd").first.inner_text() == NAME
    assert click_in_the_middle(page)[0] != NAME


def test_the_page_of_a_solution_has_its_error_and_a_section(opened, tmp_path):
    (tmp_path / "a.toml").write_text(PROBLEM)
    assert main(["solve", str(tmp_path / "a.toml"), "-o", str(tmp_path / "a.html")]) == 0
    page = opened(tmp_path / "a.html")
    assert page.locator("#field option").all_inner_texts() == ["faces", "u", "estimated error"]
    page.select_option("#section", "1")
    cut = page.evaluate(
        "() => { const c = byId('view').data[1]; return [[...c.x], [...c.intensity]] }"
    )
    assert len(cut[0]) > 100
    assert cut[1] == pytest.approx([1 - x / 2 for x in cut[0]], abs=1e-3)


def test_a_part_needs_no_spacing_and_a_plane_has_no_page(tmp_path, capsys):
    part = Path(__file__).parents[2] / "examples" / "bracket.stl"
    assert main(["nodes", "--part", str(part), "-o", str(tmp_path / "a.html")]) == 0
    assert '"name": "patch6"' in (tmp_path / "a.html").read_text("utf-8")
    assert main(["nodes", "--part", str(part), "-o", str(tmp_path / "a.csv")]) == 1
    assert "without a spacing" in capsys.readouterr().err
    flags = ["--ball", "0", "0", "1", "--spacing", "0.2", "-o", str(tmp_path / "b.html")]
    assert main(["nodes", *flags]) == 1
    assert "in 3D" in capsys.readouterr().err
    assert not (tmp_path / "b.html").exists()
