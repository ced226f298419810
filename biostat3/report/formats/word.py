"""A Word document with real tables, ruled as journals rule them."""

import io
from pathlib import Path
from typing import Any

from biostat3.report.optional import optional
from biostat3.report.parts import Part, as_text

TEXT_INCHES = 6.5
INCHES_A_LETTER = 0.07  # at 9 points, with room for a wide substitute font
WIDE_LETTER = 1.4  # a capital, m, w or %, in letters


def as_word(parts: list[Part], path: Path) -> dict[Path, bytes]:
    docx = optional("docx", "python-docx", "A Word file")
    document, inches = docx.Document(), docx.shared.Inches
    document.core_properties.author = document.core_properties.comments = ""
    document.sections[0].left_margin = document.sections[0].right_margin = inches(1)
    for part in parts:
        if part.title:
            document.add_heading(part.title, 2)
        if part.figure:
            width = min(part.figure.get_figwidth(), TEXT_INCHES)
            document.add_picture(part.picture("png"), width=inches(width))
        if part.rows:
            _add_table(docx, document, part)
        run = document.add_paragraph().add_run(part.text)
        if part.rows:
            run.font.size = docx.shared.Pt(8)
    content = io.BytesIO()
    document.save(content)
    return {path: content.getvalue()}


def _add_table(docx: Any, document: Any, part: Part) -> None:
    texts = [list(map(as_text, row)) for row in part.rows]
    table = document.add_table(len(texts), len(texts[0]))
    widths = [docx.shared.Inches(width) for width in _widths(texts)]
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for number, (row, words) in enumerate(zip(table.rows, texts, strict=True)):
        for place, (cell, text) in enumerate(zip(row.cells, words, strict=True)):
            cell.width, paragraph = widths[place], cell.paragraphs[0]
            run, layout = paragraph.add_run(text), paragraph.paragraph_format
            run.bold, run.font.size = number == 0, docx.shared.Pt(9)
            layout.space_after = layout.space_before = docx.shared.Pt(1)
            layout.keep_with_next = len(texts) < 40
            if place:
                layout.alignment = docx.enum.text.WD_ALIGN_PARAGRAPH.RIGHT
            elif number in part.indented:
                layout.left_indent = docx.shared.Pt(12)
            if number in (0, len(texts) - 1):
                _rule(docx, cell, ["bottom"] if number else ["top", "bottom"])
    table.rows[0]._tr.get_or_add_trPr().append(docx.oxml.OxmlElement("w:tblHeader"))


def _widths(texts: list[list[str]]) -> list[float]:
    """Inches by column. No word is broken, and the room left keeps the body's cells on a line."""
    least, wanted = [], []
    for head, *body in zip(*texts, strict=True):
        word = max(map(_letters, " ".join([head, *body]).split()), default=0)
        least.append(0.25 + INCHES_A_LETTER * min(word, 25))
        wanted.append(0.25 + INCHES_A_LETTER * min(max([word, *map(_letters, body)]), 40))
    if sum(least) >= TEXT_INCHES:
        return [width * TEXT_INCHES / sum(least) for width in least]
    share = (TEXT_INCHES - sum(least)) / (max(sum(wanted), TEXT_INCHES) - sum(least))
    return [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]


def _letters(text: str) -> float:
    return sum(WIDE_LETTER if letter.isupper() or letter in "mw%" else 1 for letter in text)


def _rule(docx: Any, cell: Any, sides: list[str]) -> None:
    lines = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in sides)
    borders = f"<w:tcBorders {docx.oxml.ns.nsdecls('w')}>{lines}</w:tcBorders>"
    cell._tc.get_or_add_tcPr().append(docx.oxml.parse_xml(borders))
