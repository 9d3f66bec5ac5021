"""The code in the README and the docs runs, and their links lead somewhere."""

import re
import runpy
import shlex
import sys
import tomllib
from pathlib import Path

import pytest

import dmoray
from dmoray.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(page):
    """Return the page's dmoray commands, but those that need a cluster."""
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words[:1] == ["dmoray"] and "--address" not in words]


def pages(wanted, slow=()):
    cases = [
        pytest.param(page, marks=[pytest.mark.slow] * (page.stem in slow)) for page in filter(wanted, PAGES)
    ]
    return pytest.mark.parametrize("page", cases, ids=lambda page: page.stem)


@pytest.fixture
def folder(page, tmp_path, monkeypatch, ray):
    """An empty working directory, with the files that the page shows under their names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for block in blocks(page, "(?:python|toml)"):
        if name := re.match(r"# (\w+\.(?:py|toml))\n", block):
            Path(name[1]).write_text(block, encoding="utf-8")
    return tmp_path


@pytest.mark.filterwarnings("ignore::UserWarning")
@pages(lambda page: blocks(page, "python"), slow=["experiment"])
def test_the_python_runs(page, folder):
    (folder / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    assert "dmoray" in runpy.run_path("page.py", run_name="__main__")


@pytest.mark.usefixtures("folder")
@pages(commands, slow=["compare"])
def test_the_commands_succeed(page):
    for words in commands(page):
        assert main(words) == 0, words


@pages(lambda page: blocks(page, "toml"))
def test_the_study_files_are_valid(page):
    for block in (block for block in blocks(page, "toml") if "[variables]" not in block):
        assert len(dmoray.Study(**{"algorithms": ["moray"]} | tomllib.loads(block)))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)(\S+?)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_the_api_reference_has_every_public_name():
    reference = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/api/*.rst"))
    assert set(dmoray.__all__) <= set(re.findall(r"^\.\. auto\w+:: dmoray\.(\w+)$", reference, re.MULTILINE))
