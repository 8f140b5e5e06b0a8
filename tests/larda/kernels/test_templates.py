"""Compiled templates on disk never change what is rendered."""

import jinja2
import pytest

from larda.kernels import templates


@pytest.fixture
def render(tmp_path, monkeypatch):
    monkeypatch.setattr(templates, "cache_folder", lambda: tmp_path)

    def rendered(source, **options):
        loader = jinja2.DictLoader({"page": source})
        environment = jinja2.Environment(loader=loader, bytecode_cache=templates.bytecode_cache(), **options)
        return environment.get_template("page").render(name="<b>")

    return rendered


@pytest.mark.parametrize("kept_bytes", [0, 18, 100])
def test_a_damaged_file_is_a_miss(render, tmp_path, kept_bytes):
    assert render("{{ name }}") == "<b>"
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert render("{{ name }}") == "<b>"


def test_another_template_or_another_larda_compiles_again(render, monkeypatch):
    assert render("{{ name }}") == "<b>"
    assert render("{{ name }}!") == "<b>!"
    monkeypatch.setattr(templates, "digest_of_sources", lambda: "another")
    assert render("{{ name }}!", autoescape=True) == "&lt;b&gt;!"
