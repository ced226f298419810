"""The built site, as files. The `site` fixture fails if the build warns."""

import re
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import nbformat
import pytest

from biostat3.course.site import chapters
from biostat3.course.site.build import build
from biostat3.course.site.staging import INSTRUCTORS
from tests.course.site.contents import COURSE, EXERCISES, MARKED, PAGES, PAIRS, each

MAX_PAGE_BYTES = 1_500_000


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.anchors, self.links, self.downloads = {""}, set(), []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.anchors.add(attributes.get("id"))
        self.links.update(attributes.get(name) or "" for name in ("href", "src", "xlink:href"))
        if "download" in attributes:
            self.downloads.append(attributes["href"])


def broken_links(site):
    # _static holds the theme's templates, which are not pages.
    paths = (path for path in site.rglob("*.html") if "_static" not in path.parts)
    pages = {path.resolve(): Page(path) for path in paths}
    broken = set()
    for path, page in pages.items():
        for link in page.links:
            address = urlsplit(link)
            if address.scheme or address.netloc:
                continue
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            found = target.is_file() and target.is_relative_to(site.resolve())
            if not found or (
                target in pages and unquote(address.fragment) not in pages[target].anchors
            ):
                broken.add(f"{path.name}: {link}")
    return broken


def files_holding(site, text):
    files = (path for path in site.rglob("*") if path.is_file())
    return {p.relative_to(site).as_posix() for p in files if text.encode() in p.read_bytes()}


def test_no_internal_link_or_anchor_is_broken(site):
    assert broken_links(site) == set()


def test_broken_links_are_noticed(tmp_path):
    links = ["b.html#here", "b.html#there", "c.html", "#top", "#", "/b.html"]
    (tmp_path / "a.html").write_text("".join(f'<a href="{link}">a</a>' for link in links))
    (tmp_path / "b.html").write_text('<img id="here" src="lost.png">')
    assert broken_links(tmp_path) == {
        *(f"a.html: {link}" for link in ("b.html#there", "c.html", "#top", "/b.html")),
        "b.html: lost.png",
    }


@each(PAGES)
def test_the_page_is_light_and_names_no_folder_of_this_machine(site, page):
    content = (site / f"{page}.html").read_bytes()
    assert len(content) <= MAX_PAGE_BYTES
    assert not re.search(rb"site-packages|[/\\]biostat3-\w{8}[/\\]", content)


def downloaded(site, page):
    path = site / f"{page}.html"
    (link,) = Page(path).downloads
    notebook = nbformat.read(path.parent / link, as_version=4)
    nbformat.validate(notebook)
    return notebook


@each(PAIRS)
def test_the_chapter_downloads_as_a_notebook_with_its_outputs(site, page):
    notebook = downloaded(site, page)
    stored = chapters.read_stored(COURSE / f"{page}.md").cells
    for cell in stored:  # the site has no my-work/, so the link leads to the exercise's page
        cell.source = cell.source.replace("](../my-work/student/", "](../exercises/")
    assert notebook.cells == stored
    assert "jupytext" not in notebook.metadata


@each(EXERCISES)
def test_the_exercise_downloads_as_an_unanswered_notebook(site, page):
    cells = chapters.code_cells(downloaded(site, page))
    assert any("# replace the dots" in cell.source for cell in cells)
    assert not any(cell.outputs for cell in cells)


@pytest.mark.parametrize("text", [*MARKED, *MARKED.values(), "Do not publish it"])
def test_no_public_file_holds_a_solution_or_hidden_test(site, text):
    example = "book/guide/writing-exercises."  # it shows the markers round a made-up question
    assert {f for f in files_holding(site, text) if not (text in MARKED and example in f)} == set()


@each(EXERCISES)
def test_the_exercise_page_shows_its_data_and_no_verdict(site, page):
    html = (site / f"{page}.html").read_text(encoding="utf-8")
    assert 'class="cell_output' in html
    assert "✓" not in html and "Score so far" not in html


def test_the_addresses_of_release_0_1_lead_somewhere(site):
    released = (COURSE / "tests/course/site/released-addresses.txt").read_text("utf-8").split()
    assert "book/01-rates.html" in released
    assert [address for address in released if not (site / address).is_file()] == []


def test_the_instructors_edition_has_them_in_pages_downloads_and_index(marked_course, tmp_path):
    build(marked_course, tmp_path, solutions=True, only=EXERCISES)
    pages = {f"{page}.html" for page in EXERCISES}
    downloads = {f"_sources/{page}.ipynb" for page in EXERCISES}
    for word in MARKED.values():
        assert files_holding(tmp_path, word) == {*pages, *downloads, "searchindex.js"}
    assert files_holding(tmp_path, INSTRUCTORS.partition(": ")[2]) >= pages


def test_a_work_whose_authors_are_cut_short_is_cited_with_et_al(site):
    pages = [(site / f"{page}.html").read_text(encoding="utf-8") for page in PAIRS]
    text = re.sub("<[^>]+>", "", "".join(pages))
    assert "Borgan et al." in text and not re.search(r"Borgan and others,? \(?2000", text)
