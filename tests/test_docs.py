"""The manual's fenced blocks run, page by page. `csv NAME` and `toml NAME` blocks are files for the others."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def runnable(page):
    return any(kind in ("sh", "python") for kind, _, _ in BLOCK.findall(page.read_text(encoding="utf-8")))


@pytest.mark.end_to_end
@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.stem)
def test_the_blocks_run(cli, page):
    blocks, namespace = BLOCK.findall(page.read_text(encoding="utf-8")), {"__name__": "__main__"}
    for _, name, content in blocks:
        if name:
            Path(name).write_text(content, encoding="utf-8")
    for kind, _, content in blocks:
        if kind == "python":
            exec(content, namespace)
        for line in content.replace("\\\n", " ").splitlines() if kind == "sh" else ():
            if words := shlex.split(line, comments=True):
                assert words[0] == "wardcast"
                done = cli(*words[1:])
                assert done.status == 0, f"{line}\n{done.err}"
                assert "failed (" not in done.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
