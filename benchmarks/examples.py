"""Run the manual's code as it stands, and write what it prints and draws into its pages.

    python benchmarks/examples.py [PAGE ...]

A page is named as `tutorial` or `examples/roof`. Nothing in their inputs is changed.
"""

import contextlib
import io
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from manual import PAGES, blocks, copy_examples

_MARKS = ("<!-- output", "<!-- picture")
# The comment names the file that a command writes, and the image after it is its copy.
_PICTURE = re.compile(r"<!-- picture: (\S+) -->\s+!\[[^\]]*\]\(([^)]+)\)")


def printed_by(block, names):
    """With the warnings of its commands, since a user sees those too."""
    if block.language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block.code, names)
        return printed.getvalue()
    texts = []
    for words in block.commands:
        command = [sys.executable, "-m", "raysim", *words]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        texts += [done.stderr, done.stdout]
    return "\n\n".join(text.strip("\n") for text in texts if text)


def as_shown(printed, wanted):
    paragraphs = printed.strip("\n").split("\n\n")
    kept = [each for each in paragraphs if not wanted or each.lstrip().startswith(wanted)]
    lines = [line.rstrip() for line in "\n\n".join(kept).splitlines()]
    return "\n".join(["", "```text", *lines, "```", "", ""])


def refresh(page):
    """Run its blocks in order, in the current folder."""
    names = {}
    text = page.read_text("utf-8")
    needed = text[: max(text.rfind(mark) for mark in _MARKS)]  # later blocks show nothing
    outputs = [printed_by(block, names) for block in blocks(needed)]
    print(*outputs, sep="\n", flush=True)
    for block, printed in reversed(list(zip(blocks(text), outputs, strict=False))):
        if place := block.shown:
            text = text[: place.start] + as_shown(printed, block.wanted) + text[place.stop :]
    page.write_text(text, "utf-8")
    for drawn, image in _PICTURE.findall(text):
        shutil.copy(drawn, page.parent / image)


if __name__ == "__main__":
    chosen = tuple(f"/{name}.md" for name in sys.argv[1:])
    for page in PAGES:
        has_output = any(mark in page.read_text("utf-8") for mark in _MARKS)
        if has_output and (not chosen or page.as_posix().endswith(chosen)):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                copy_examples(folder)
                refresh(page)
