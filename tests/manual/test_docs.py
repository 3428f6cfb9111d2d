"""The examples of the README and the manual run. Those of one page share names and files."""

import contextlib
import re
import shlex
from pathlib import Path

import matplotlib
import pytest

import jaxhodge
from jaxhodge import _cli
from jaxhodge._batch.cluster import local_cluster
from tests.keys import keys_in_settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page):
    lines = re.split(r"\n| && ", "".join(blocks(page, "text")).replace("\\\n", " "))
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("jaxhodge ")]


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks_run(page, readers_files):
    matplotlib.use("agg")
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)


@pytest.mark.commands
@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.name)
def test_commands_run(page, readers_files, monkeypatch, capsys):
    monkeypatch.setattr(_cli.runtime, "configure_jax", lambda: None)
    for words in commands(page):
        redirected = words[-1] if words[-2:-1] == [">"] else None
        with contextlib.ExitStack() as stack:
            if "--scheduler" in words:
                cluster = stack.enter_context(local_cluster(1))
                stack.enter_context(keys_in_settings(cluster))
                words[words.index("--scheduler") + 1] = cluster.scheduler_address
            status = _cli.main(words[:-2] if redirected else words)
        output, messages = capsys.readouterr()
        assert status == 0, (words, messages)
        if redirected:
            Path(redirected).write_text(output, encoding="utf-8")
        for flag in {"--out", "--plot"} & set(words):
            assert Path(words[words.index(flag) + 1]).stat().st_size, words


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^::: jaxhodge\.(\w+)", page, re.M)) == set(jaxhodge.__all__)
