"""Writing tables and printed text into the manual."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def _write(page, name, content):
    """Replace what stands between <!-- name --> and <!-- end --> on a page."""
    print(content, flush=True)
    path = DOCS / page
    text, count = re.subn(
        f"(?s)<!-- {name} -->.*?<!-- end -->",
        lambda _: f"<!-- {name} -->\n\n{content}\n\n<!-- end -->",
        path.read_text("utf-8"),
    )
    assert count == 1, f"{page} has no place for {name}"
    path.write_text(text, "utf-8")


def write_table(page, name, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    _write(page, name, "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines))


def write_printed(page, name, summary, headings):
    """Those paragraphs of a summary that begin with one of these words."""
    paragraphs = [each for each in repr(summary).split("\n\n") if each.startswith(headings)]
    _write(page, name, "```text\n" + "\n\n".join(paragraphs) + "\n```")
