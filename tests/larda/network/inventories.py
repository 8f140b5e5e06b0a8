"""Read a links file or a demand table that a test wrote."""

import io

import openpyxl

from larda.pipeline.request import Request, read_inputs
from tests.support import project

NODES = "name,aliases,router_id\nA,Site_One,192.0.2.1\nB,,\nC,,\n"


def inputs_of(folder, links, nodes=NODES, **network):
    """`links` is a text, or a workbook's bytes."""
    config = project(folder, demands=[(0, "A", "B", 1)], nodes=nodes, network=network)
    (folder / "links.csv").write_bytes(links if isinstance(links, bytes) else links.encode())
    return read_inputs(Request(config))


def capacities_mbps(inputs):
    return {link.name: link.capacity_kbps / 1000 for link in inputs.network.links}


def codes(found):
    return [concern.code for concern in found.concerns]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
