"""Run the examples of the README and the manual, page by page, in the folder of a fresh demo."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from docs import generate
from rvwarehouse import Warehouse

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(bash|console|python|sql)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_commands(rvw, text):
    for line in text.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program == "rvw":
            rvw(*arguments)
        else:  # .ci/run has its own way to install and to make
            assert program in ("", "make", "pip", "source"), line


def check_transcript(rvw, text):
    """A terminal shows fewer columns than a pipe, but every word shown must be true."""
    for transcript in text.split("$ rvw ")[1:]:
        command, _, shown = transcript.replace("\\\n", " ").partition("\n")
        printed = rvw(*shlex.split(command), "--format", "table").output
        words = {word for word in re.split(r"[\s=]+", shown) if word.strip("-.")}
        assert words <= set(re.split(r"[\s=]+", printed))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if FENCE.search(page.read_text())], ids=lambda page: page.name
)
def test_examples_run(page, rvw, wh, demo_files):
    shutil.copytree(demo_files.manifest.parent, "rvw-demo")
    names = {}
    for language, text in FENCE.findall(page.read_text()):
        if language == "bash":
            run_commands(rvw, text)
        elif language == "console":
            check_transcript(rvw, text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            with Warehouse() as fresh:
                assert not fresh.sql(text).is_empty(), text


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in (ROOT / "docs").glob("*.md") if page.name not in readme] == []


def test_the_references_are_current(demo_db):
    with Warehouse(demo_db) as wh:
        for page, text in generate.pages(wh).items():
            assert page.read_text(encoding="utf-8") == text, "Run `make docs`."
