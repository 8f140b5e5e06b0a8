"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import shlex

import pytest
import typer

from larda.config.settings import Settings
from larda.samples.project import write_project
from larda_flows.cli import app
from tests.support import ROOT, larda_command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_examples(tmp_path, monkeypatch):
    write_project(tmp_path)
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False)
    assert (outcome.failed, outcome.attempted > 10) == (0, True)


def test_the_walkthroughs_commands(tmp_path):
    commands = re.findall(r"^(?:larda|cd) .*", (ROOT / "docs" / "walkthrough.md").read_text(), re.MULTILINE)
    assert len(commands) > 8
    for program, *arguments in map(shlex.split, commands):
        if program == "cd":
            tmp_path /= arguments[0]
        else:
            result = larda_command(*arguments, *["--direct"] * arguments[0].endswith("dimension"), cwd=tmp_path)
            assert result.returncode == 0, result.stderr
    assert list(tmp_path.glob("second/rollout/01-*/*.cfg"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], target


def test_every_config_key_is_in_the_manual():
    schema, text = Settings.model_json_schema(), "".join(page.read_text() for page in PAGES)
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section["properties"]}
    assert [key for key in keys if not re.search(rf"`[\w.\[\]]*\b{key}\b", text)] == []


def test_every_command_and_option_is_in_the_manual():
    text = (ROOT / "docs" / "commands.md").read_text()
    for name, command in typer.main.get_command(app).commands.items():
        options = [option for parameter in command.params for option in parameter.opts if option.startswith("--")]
        assert [word for word in (f"larda {name}", *options) if f"`{word}" not in text] == []


def test_every_concern_is_in_the_manual():
    sources = "".join(path.read_text() for path in (ROOT / "larda").rglob("*.py"))
    codes = set(re.findall(r'Concern\(\s*"(\w+)"', sources))
    text = "".join((ROOT / "docs" / page).read_text() for page in ("verdict.md", "measurements.md"))
    assert "shortfall" in codes
    assert [code for code in sorted(codes) if f"`{code}`" not in text] == []
