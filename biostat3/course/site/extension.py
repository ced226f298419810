"""The Sphinx extension that turns stored notebooks into the book's pages."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pybtex.plugin
from docutils import nodes
from pybtex.style.formatting.plain import Style
from pybtex.style.template import join, node
from sphinx.application import Sphinx
from sphinx.errors import ConfigError
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle, PersonStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from biostat3.course.kit.markup import inline_html
from biostat3.course.kit.svg import for_page
from biostat3.course.site import assets, search, subset
from biostat3.course.site.staging import GIVEN, STAGED


@node
def _et_al(children: list[Any], data: dict[str, Any]) -> Any:
    authors, style = data["entry"].persons.get("author", []), data["style"].person
    if len(authors) == 2 and str(authors[1]) == "others":
        children = [style.style_plugin.format(authors[0], style.abbreviate), style.other]
    return join[children].format_data(data)


class OthersAsEtAl(PersonStyle):
    """BibTeX's "and others" would otherwise be cited as a second author."""

    def author_or_editor_or_title(self, full: bool) -> Any:
        return _et_al[super().author_or_editor_or_title(full)]


@dataclass
class RoundCitations(AuthorYearReferenceStyle):
    """Cox (1972) and (Cox, 1972; Oakes, 1981), as epidemiology's journals print them."""

    person: PersonStyle = field(default_factory=OthersAsEtAl)
    bracket_textual: BracketStyle = field(default_factory=lambda: BracketStyle("(", ")"))
    bracket_parenthetical: BracketStyle = field(
        default_factory=lambda: BracketStyle("(", ")", sep="; ")
    )


class SurnameFirst(Style):
    """References in alphabetical order, each beginning with the name that it is sorted by."""

    default_name_style = "lastfirst"


def setup(app: Sphinx) -> dict[str, Any]:
    if not Path(app.srcdir, STAGED).exists():
        raise ConfigError("Run 'biostat3 build': built directly, the site shows graded solutions.")
    register_plugin("sphinxcontrib.bibtex.style.referencing", "round", RoundCitations)
    pybtex.plugin.register_plugin("pybtex.style.formatting", "surname-first", SurnameFirst)
    app.connect("source-read", prepare_notebook)
    app.connect("doctree-read", fold_solutions)
    app.connect("build-finished", write_front_door, priority=900)
    assets.connect(app)
    search.connect(app)
    subset.connect(app)
    return {"parallel_read_safe": True}


def prepare_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    """Number and inline the pictures, and offer the notebook under the page's title."""
    if not str(app.env.doc2path(docname)).endswith(".ipynb"):
        return
    notebook = json.loads(source[0])
    _show_given_data(notebook, Path(app.srcdir, docname + GIVEN))
    chapter = re.match(r"0*(\d+)-", Path(docname).name)
    count = 0
    for cell in notebook["cells"]:
        if "outputs" not in cell:
            continue
        cell["outputs"] = [out for out in cell["outputs"] if "caption_of" not in _about(out)]
        for output in cell["outputs"]:
            if "name" not in _about(output):
                continue
            if "text/html" in output["data"]:
                markup = "".join(output["data"]["text/html"])
            else:
                count += 1
                markup = _figure(output, f"{chapter[1]}.{count}" if chapter else str(count))
            output["data"] = {"text/html": markup}
    _offer_download(notebook, docname)
    source[0] = json.dumps(notebook)


def _show_given_data(notebook: dict[str, Any], path: Path) -> None:
    given = json.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    for cell in notebook["cells"]:
        if outputs := given.get(cell["metadata"].get("nbgrader", {}).get("grade_id")):
            cell["outputs"] = outputs


def _about(output: dict[str, Any]) -> dict[str, str]:
    return output.get("metadata", {}).get("biostat3", {})


def _figure(output: dict[str, Any], number: str) -> str:
    about = _about(output)
    svg = for_page("".join(output["data"]["image/svg+xml"]), about["alt"])
    return (
        f'<figure class="b3-figure" id="figure-{about["name"]}">{svg}<figcaption>'
        f"<strong>Figure {number}.</strong> {inline_html(about['caption'])}</figcaption></figure>"
    )


def _offer_download(notebook: dict[str, Any], docname: str) -> None:
    address = f"{'../' * docname.count('/')}_sources/{docname}.ipynb"
    link = f'<p class="b3-download"><a href="{address}" download>Download as a notebook</a></p>'
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            text = "".join(cell["source"])
            if title := re.search(r"^# .*$", text, flags=re.M):
                cell["source"] = f"{text[: title.end()]}\n\n{link}\n{text[title.end() :]}"
                return


def fold_solutions(app: Sphinx, doctree: nodes.document) -> None:
    """Move each code cell tagged `solution` into the dropdown just before it."""
    for cell in list(doctree.findall(nodes.container)):
        if "tag_solution" not in cell["classes"]:
            continue
        before = cell.previous_sibling()
        if not isinstance(before, nodes.Element) or before.get("design_component") != "dropdown":
            raise ConfigError(f"{app.env.docname}: a `solution` cell must follow a dropdown.")
        cell.parent.remove(cell)
        before.append(cell)


def write_front_door(app: Sphinx, error: Exception | None) -> None:
    """Redirect to the first page. Without an icon, a browser asks for one and logs an error."""
    first = f"{app.config.root_doc}.html"
    if first != "index.html":
        Path(app.outdir, "index.html").write_text(
            f'<!DOCTYPE html>\n<link rel="icon" href="data:,">\n'
            f'<meta http-equiv="refresh" content="0; url={first}">\n'
            f'<a href="{first}">Open the book</a>\n',
            encoding="utf-8",
        )
