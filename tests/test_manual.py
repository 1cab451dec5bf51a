"""The manual's commands and code run, its links lead somewhere, and its reference is current."""

import re
import runpy
import tomllib

import pytest

import raysim
from helpers import ROOT
from manual import PAGES, blocks, copy_examples

WITH_CODE = [page for page in PAGES if blocks(page.read_text("utf-8"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def make_quick(scene, page_text):
    """Give it few paths, and a week of weather unless it or the page needs a longer period."""
    text = scene.read_text("utf-8").partition("[accuracy]")[0]
    if not re.search(r"(?m)^(\[costs\]|end =)", text) and "\nLifetime" not in page_text:
        text = text.replace("[weather]", '[weather]\nend = "01-07"')
    scene.write_text(text + "\n[accuracy]\ntarget = 0.1\nmax_paths = 256\n", "utf-8")


def headings(printed):
    """The first word of each paragraph, since all else changes with the period."""
    return set(re.findall(r"(?:^|\n\n)([^\W\d]+)", printed))


@pytest.mark.parametrize("page", WITH_CODE, ids=name_of)
def test_the_examples_run_and_print_what_is_shown(page, cli, tmp_path, capsys):
    copy_examples(tmp_path)
    text = page.read_text("utf-8")
    for scene in tmp_path.glob("*.toml"):
        make_quick(scene, text)
    names = {}
    for block in blocks(text):
        printed = ""
        if block.language == "python":
            exec(block.code, names)
            printed = capsys.readouterr().out
        elif block.language == "toml":
            assert raysim.Scene(**tomllib.loads(block.code)) != raysim.Scene()
        for words in block.commands:
            done = cli(*words)
            assert done.status == 0, done.err
            printed += f"\n\n{done.err}\n\n{done.out}"
            if words[0] == "new":
                make_quick(tmp_path / words[1], text)
        if block.shown:
            shown = text[block.shown].removeprefix("\n```text\n")
            assert headings(shown) <= headings(printed), "run python benchmarks/examples.py"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere_and_no_table_is_empty(page):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    assert not re.search(r"-->\s*<!-- end", text)


def test_the_reference_pages_are_those_of_the_code():
    for path, text in runpy.run_path(ROOT / "docs" / "generate.py")["pages"]():
        assert path.read_text("utf-8") == text, "run python docs/generate.py"
