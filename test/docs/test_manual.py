"""The README and the manual say only what works."""

import doctest
import importlib
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from offline.recordings import Messages, start_command, write_mcap

from lin_dbscan_ros.cli.main import build_parser

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("lin_dbscan_ros/**/*.py"))
    if ">>> " in path.read_text("utf-8")
]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    """The arguments of each `lin-dbscan` line."""
    lines = "".join(blocks(page, "(?:sh|bash|console)")).replace("\\\n", " ").splitlines()
    found = [re.match(r"(?:\$ )?lin-dbscan (.*?)(?: [|>&].*)?$", line) for line in lines]
    return [shlex.split(match[1], comments=True) for match in found if match]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_readmes_commands_run(tmp_path):
    for module in ("mcap", "rosbags", "PIL", "matplotlib"):
        pytest.importorskip(module)
    write_mcap(tmp_path / "run.mcap", Messages().clouds(range(3), points=3000))
    (tmp_path / "table.csv").write_text("x,y\n0.1,0.1\n0.6,0.6\n3,3\n")
    printed = {}
    for words in commands(PAGES[0]):
        process = start_command(*words, cwd=tmp_path)
        printed[words[0]], complaint = process.communicate()
        assert process.returncode == 0, complaint
    assert [json.loads(line)["frame"] for line in printed["segment"].splitlines()] == [0, 1, 2]
    assert np.load(tmp_path / "ids.npz").files == ["0", "1", "2"]
    assert (tmp_path / "run.gif").read_bytes().startswith(b"GIF8")
    assert "</html>" in (tmp_path / "report.html").read_text("utf-8")
    assert printed["cluster"].split() == ["0", "0", "1"]


@each_page
def test_every_command_has_arguments_that_exist(page):
    for words in commands(page):
        assert build_parser(words[0]).parse_args(words).command == words[0]


@each_page
def test_python_examples_print_what_they_show(page):
    examples = "\n".join(blocks(page, "(?:python|pycon)"))
    if examples and ">>>" not in examples:
        exec(examples, {})
    test = doctest.DocTestParser().get_doctest(examples, {}, page.name, str(page), 0)
    assert not doctest.DocTestRunner().run(test).failed


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstring_examples_print_what_they_show(module):
    failed, attempted = doctest.testmod(importlib.import_module(module), extraglobs={"np": np})
    assert attempted
    assert not failed


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
