import html

import pytest
from markdown_it import MarkdownIt

from larda.report.grid import Grid, grid_markdown


@pytest.mark.parametrize("name", ["a|b", "<script>", "[x](http://example.com)", "*a*_b_`c`", "&amp;", "\\"])
def test_a_name_stays_text_in_a_table(name):
    page = MarkdownIt("js-default").render(grid_markdown(Grid(["Link"], [[name]])))
    assert f">{html.escape(name, quote=False)}</td>" in page
