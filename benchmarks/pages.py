"""Writing tables and pictures into the manual."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def write_table(page, name, header, rows):
    """Replace what stands between <!-- name --> and <!-- end --> on a page."""
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    print(table, flush=True)
    path = DOCS / page
    text, count = re.subn(
        f"(?s)<!-- {name} -->.*?<!-- end -->",
        lambda _: f"<!-- {name} -->\n{table}\n<!-- end -->",
        path.read_text("utf-8"),
    )
    assert count == 1, f"{page} has no place for {name}"
    path.write_text(text, "utf-8")
