"""Each page's code runs as printed: its blocks in order, in a folder that holds only `examples`."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from askde import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# Left out: what installs, what needs a cluster, and the examples, which have tests of their own.
LEFT_OUT = re.compile(r"pip install|apt-get|dask_jobqueue|sbatch|^(python|askde \w+) examples/")


def name(page):
    return page.relative_to(ROOT).as_posix()


def run_command(line):
    words = shlex.split(line, comments=True)
    if words[:2] == ["askde", "bench"]:  # they take minutes to hours
        cli._parser().parse_args(words[1:])
    elif words and words[0] == "askde" and not {"|", ">", "&&"} & set(words):
        assert cli.main(words[1:]) == 0, line
    elif words and words[0] == "sqlite3" and not shutil.which("sqlite3"):
        pytest.skip("the sqlite3 command is not installed")
    else:
        subprocess.run(line, shell=True, check=True)


@pytest.mark.manual
@pytest.mark.parametrize("page", [page for page in PAGES if "```" in page.read_text("utf-8")], ids=name)
def test_the_code_on_a_page_runs_as_printed(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        assert language in ("python", "sh", "toml", "text")
        if language == "toml":
            tomllib.loads(code)
        if file := re.match(r"# (\S+\.\w+)\n", code):  # a block that begins with its file's name
            Path(file[1]).write_text(code, "utf-8")
        elif language == "python" and not LEFT_OUT.search(code):
            exec(compile(code, name(page), "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                if not LEFT_OUT.search(line):
                    run_command(line)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_links_between_pages_lead_somewhere_and_to_every_page():
    broken, reached = [], set()
    for page in PAGES:
        prose = re.sub(r"`.*?`", "", BLOCK.sub("", page.read_text("utf-8")))
        for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", prose):
            target = (page.parent / path).resolve() if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((name(page), path, anchor))
            if page.name == "README.md":
                reached.add(target)
    assert broken == []
    assert [name(page) for page in PAGES[1:] if page.resolve() not in reached] == []
