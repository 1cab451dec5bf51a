"""The manual's pages, and the blocks of code in them."""

import re
import shlex
import shutil
from typing import NamedTuple

from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# A block of code, and then perhaps what it prints. Words after "output:" choose paragraphs of that.
_BLOCK = re.compile(
    r"(?ms)^```(?P<language>sh|python|toml)\n(?P<code>.*?)^```\n"
    r"(?:(?:(?!^```).)*?^<!-- output(?:: (?P<wanted>[^\n]*))? -->\n(?P<shown>.*?)^<!-- end -->)?"
)


class Block(NamedTuple):
    language: str
    code: str
    wanted: tuple[str, ...]  # how each paragraph that is shown begins; all of them if it is empty
    shown: slice | None  # of the page's text

    @property
    def commands(self):
        """The words after `raysim` in each of its commands. Others, such as pip's, are left out."""
        lines = re.split(r"\n|&&", self.code) if self.language == "sh" else []
        return [words[1:] for words in map(shlex.split, lines) if words[:1] == ["raysim"]]


def blocks(text):
    return [
        Block(
            found["language"],
            found["code"],
            tuple(found["wanted"].split("; ")) if found["wanted"] else (),
            None if found["shown"] is None else slice(*found.span("shown")),
        )
        for found in _BLOCK.finditer(text)
    ]


def copy_examples(folder):
    for pattern in ("*.toml", "hills.csv", "*.obj"):
        for path in (ROOT / "examples").glob(pattern):
            shutil.copy(path, folder)
