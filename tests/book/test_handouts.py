"""Every notebook's copies, for any chapter that follows the book's conventions."""

import json
import re

import nbformat
import pytest

from csplines.book import handouts, sources

EXERCISE = re.compile(r"^\*\*\d+\. ", re.M)


def cells(name, **options):
    notebook = nbformat.reads(handouts.handout(sources.notebooks()[name], **options), 4)
    nbformat.validate(notebook)
    return notebook.cells


def is_solution(cell):
    return "solution" in cell.metadata.get("tags", [])


def test_the_markup_is_spelled_out():
    text = (
        "```{note}\nAs {cite:t}`LaiSchumaker07` say {cite:p}`Kapita,AinsworthAD11`.\n```\n\n"
        "$$a$$\n\n$$b$$ (eq-bernstein)\n\nBy {eq}`eq-bernstein`; see [Limits](../limits.md)."
    )
    assert handouts.plain_markdown(text) == (
        "> **Note.**\n> As Lai and Schumaker (2007) say [Kapita; Ainsworth et al., 2011].\n\n"
        "$$a$$\n\n$$b \\tag{1.2}$$\n\nBy (1.2); see Limits (in the book)."
    )


@pytest.mark.parametrize("name", sources.notebooks())
def test_a_copy_needs_nothing_of_the_book(name):
    copy = cells(name)
    texts = [cell.source for cell in copy if cell.cell_type == "markdown"]
    outputs = [output.get("data", {}) for cell in copy for output in cell.get("outputs", [])]
    text = "\n".join([*texts, *(data.get("text/markdown", "") for data in outputs)])
    assert not re.findall(r"\{[\w:]+\}`|```\{|\$\$ +\(|^\([\w-]+\)=$", text, re.M)
    for link in re.findall(r"\]\(([^)#\s]+\.(?:md|ipynb|html))[^)]*\)", text):
        assert link.removesuffix(".ipynb") in sources.notebooks()
    cites = "{cite:" in sources.notebooks()[name].read_text(encoding="utf-8")
    assert texts[-1].startswith("## References\n\n- ") == cites


@pytest.mark.parametrize("name", sources.notebooks())
def test_a_student_gets_an_empty_cell_for_each_exercise(name):
    full, student = cells(name), cells(name, student=True)
    kept = [cell for cell in full if not is_solution(cell)]
    assert [cell for cell in student if cell.source] == kept
    empty = [n for n, cell in enumerate(student) if not cell.source]
    start = next((n for n, cell in enumerate(student) if "## Exercises" in cell.source), len(full))
    assert empty == [
        n + 1 for n, c in enumerate(student) if n >= start and EXERCISE.search(c.source)
    ]
    # So no code that remains can depend on a solution.
    assert all(cell.cell_type == "markdown" or not cell.source for cell in student[start:])


@pytest.mark.parametrize("name", sources.notebooks())
def test_no_output_is_a_bare_truth_value(name):
    for cell in json.loads(sources.notebooks()[name].read_text(encoding="utf-8"))["cells"]:
        for output in cell.get("outputs", []):
            text = "".join(output.get("text") or output.get("data", {}).get("text/plain", ""))
            assert not re.search(r"^(True|False|np\.True_)\b", text, re.M)
