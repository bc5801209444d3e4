"""Build the quick profile once, and read the site in a browser from the disk."""

import json
import os
import re
import shutil
import subprocess
import sys
from io import BytesIO
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from csplines.book import handouts, sources
from csplines.paper.layouts import FIGURES, TABLES

FLAGS = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "a folder é"
    command = [sys.executable, "-m", "csplines", "reproduce", "--profile", "quick"]
    result = subprocess.run([*command, "--out", folder], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return folder


@pytest.fixture(scope="module")
def pages(out):
    paths = [*(out / "html").glob("*.html"), *(out / "html/notebooks").glob("*.html")]
    return {p: BeautifulSoup(p.read_text(encoding="utf-8"), "html.parser") for p in sorted(paths)}


@pytest.fixture
def page(need):
    names = (os.environ.get("CSPLINES_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    need(path, "no browser: install chromium, or name one in CSPLINES_CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield browser.new_page(viewport={"width": 390, "height": 800}, offline=True)
        browser.close()


def test_every_table_and_figure_is_written(out):
    for label in TABLES:
        assert len((out / f"tables/{label}.csv").read_text().splitlines()) > 1
        assert r"\bottomrule" in (out / f"tables/{label}.tex").read_text()
    for label in FIGURES:
        assert np.asarray(Image.open(out / f"figures/{label}.png").convert("L")).std() > 10
        assert (out / f"figures/{label}.pdf").read_bytes().startswith(b"%PDF")


def test_the_quick_profile_agrees_and_admits_what_it_skipped(out):
    report = json.loads((out / "report.json").read_text())
    summary = report["summary"]
    assert summary["disagrees"] == 0 and summary["agrees"] > summary["consistent"] > 0
    assert summary["agrees"] + summary["consistent"] + summary["repeated"] > 300
    finest = [cell for cell in report["cells"] if "level=4" in cell["cell"]]
    assert {(cell["verdict"], cell["computed"]) for cell in finest} == {("not run", None)}
    assert report["versions"]["numpy"] == np.__version__ and report["machine"]["cores"]


def test_links_resolve(pages):
    anchors = {path: {tag["id"] for tag in soup.select("[id]")} for path, soup in pages.items()}
    for path, soup in pages.items():
        for link in soup.select("a[href]"):
            url = urlparse(link["href"])
            if not url.scheme:
                target = (path.parent / unquote(url.path)).resolve() if url.path else path
                assert target.exists(), (path.name, url)
                if url.fragment and target not in anchors:  # a page of source code
                    text = target.read_text(encoding="utf-8")
                    anchors[target] = set(re.findall(r' id="([^"]+)"', text))
                assert unquote(url.fragment) in {"", *anchors.get(target, ())}, (path.name, url)


def test_the_scorecard_leads_to_the_cell_that_makes_each_item(out, pages):
    links = [a["href"] for a in pages[out / "html/scorecard.html"].select("article a[href]")]
    for label in [*TABLES, *FIGURES]:
        file = next(link for link in links if link.endswith(f"#{label}")).split("#")[0]
        assert f'"{label}"' in pages[out / "html" / file].find(id=label).get_text()


def test_every_picture_has_alt_text(pages):
    alts = [image.get("alt", "") for soup in pages.values() for image in soup.select("article img")]
    assert len(alts) > 15
    assert [alt for alt in alts if len(alt.split()) < 5] == []


def test_every_page_works_offline_on_a_phone(pages, page):
    problems = []
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
    page.on("requestfailed", lambda request: problems.append(request.url))
    page.on("pageerror", lambda error: problems.append(f"{page.url}: {error}"))
    formulas = 0
    for path, soup in pages.items():
        page.goto(path.as_uri())
        if soup.select(".math"):
            page.wait_for_function("window.MathJax?.startup?.promise")
            page.evaluate("MathJax.startup.promise.then(() => 0)")
            formulas += page.locator("mjx-container svg").count()
        assert page.locator(".math:not(:has(mjx-container)), [data-mjx-error]").count() == 0, path
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), path
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), path
    assert formulas > 300
    assert problems == []


def test_a_3d_view_is_drawn_and_turns(out, page):
    page.goto((out / "html/notebooks/04_eigenproblem.html").as_uri())
    view = page.locator(".cs-view").first
    view.locator("canvas").first.wait_for()
    view.scroll_into_view_if_needed()

    def pixels():
        page.wait_for_timeout(500)
        return np.asarray(Image.open(BytesIO(view.screenshot())).convert("RGB"), dtype=int)

    before = pixels()
    assert np.mean(np.ptp(before, axis=2) > 40) > 0.08  # much of it is colored
    box = view.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 70, y + 40, steps=3)
    page.mouse.up()
    assert np.mean(np.abs(pixels() - before).max(axis=2) > 30) > 0.03


def test_a_solution_drops_down(out, page):
    page.goto((out / "html/notebooks/01_background.html").as_uri())
    solution = page.locator(".tag_solution").first
    assert not solution.locator(".cell_output").is_visible()
    solution.locator("summary").click()
    assert solution.locator(".cell_output").is_visible()


def test_every_notebook_is_a_page(out):
    built = {Path(page).stem for page in (out / "html/notebooks").glob("*.html")}
    assert built == set(sources.notebooks())


def test_each_notebook_can_be_downloaded(out, pages):
    for name, source in sources.notebooks().items():
        path = out / f"html/notebooks/{name}.html"
        links = pages[path].select(".cs-downloads a")
        copies = [(path.parent / link["href"]).read_text(encoding="utf-8") for link in links]
        assert copies[0] == handouts.handout(source) and '"solution"' not in copies[-1]


def test_the_handouts_number_the_equations_as_the_book_does(pages):
    tags = [tag for soup in pages.values() for tag in soup.select('[id^="equation-eq-"]')]
    shown = {
        t["id"].removeprefix("equation-"): t.select_one(".eqno").text.strip("()#") for t in tags
    }
    assert shown == handouts.equation_numbers() and shown["eq-bernstein"] == "1.2"


def test_api_entries_link_to_their_source(out, pages):
    link = pages[out / "html/api.html"].find(id="csplines.eigenmodes").select_one(".viewcode-link")
    file = link.parent["href"].split("#")[0]
    assert 'id="eigenmodes"' in (out / "html" / file).read_text(encoding="utf-8")


def test_no_code_is_cut_off_on_a_laptop(out, page):
    page.set_viewport_size({"width": 1300, "height": 900})
    page.route("**/vendor/*", lambda route: route.abort())  # no formulas or 3D views are needed
    for name in sources.notebooks():
        page.goto((out / f"html/notebooks/{name}.html").as_uri())
        page.add_style_tag(content="pre { white-space: pre !important }")  # nor even wrapped
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        wide = "cells => cells.filter(p => p.scrollWidth > p.clientWidth).map(p => p.innerText)"
        assert page.locator(".cell_input pre").evaluate_all(wide) == [], name
