"""The manual's commands and code run, its links lead somewhere, and its reference is current."""

import re
import runpy
import tomllib

import pytest
from matplotlib.figure import Figure

import raysim
from helpers import ROOT
from manual import PAGES, blocks, copy_examples
from raysim.plant import patterns, traced_level

WITH_CODE = [page for page in PAGES if blocks(page.read_text("utf-8"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def make_quick(scene):
    """Give it few paths, and a week of weather unless it needs its own period."""
    tables = tomllib.loads(scene.read_text("utf-8"))
    changes = {"accuracy": {"target": 0.1, "max_paths": 256, "moving_sun": "none"}}
    if "costs" not in tables and "end" not in tables["weather"]:
        changes["weather.end"] = "01-07"
    raysim.load_scene(scene).updated(changes).save(scene)


@pytest.fixture
def hurried(request, monkeypatch):
    """Unless --thorough, skimp on the work that no key lessens. Other tests judge its results."""
    if request.config.getoption("thorough"):
        return
    monkeypatch.setattr(patterns, "_PATH_RANGE", (8, 8))
    monkeypatch.setattr(traced_level, "_MODULES", 100)
    monkeypatch.setattr(traced_level, "_PATHS", 20_000)
    monkeypatch.setattr(traced_level, "_GOAL", 1)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


def headings(printed):
    """The first word of each paragraph that a week has too. All else changes with the period."""
    return set(re.findall(r"(?:^|\n\n)([^\W\d]+)", printed)) - {"Lifetime"}


@pytest.mark.parametrize("page", WITH_CODE, ids=name_of)
@pytest.mark.usefixtures("hurried")
def test_the_examples_run_and_print_what_is_shown(page, cli, tmp_path, capsys):
    copy_examples(tmp_path)
    text = page.read_text("utf-8")
    for scene in tmp_path.glob("*.toml"):
        make_quick(scene)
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
                make_quick(tmp_path / words[1])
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
