from pathlib import Path

import pytest

import larda
from larda.config.limits import MAX_IMPORT_BYTES, MAX_NODES
from larda.errors import InputError, StorageError
from larda.importers.convert import import_files
from tests.larda.importers.samples import (
    EVERY_FORMAT,
    GML,
    GRAPHML,
    PYNTM,
    SNDLIB_NATIVE,
    SNDLIB_XML,
    WAE,
    imported,
    lines,
    loaded,
    refusal,
    saved,
)


@pytest.mark.parametrize("sample", [name for name in EVERY_FORMAT if name not in ("graphml", "gml")])
def test_every_sample_with_traffic_plans(tmp_path, sample):
    assert larda.redimension(imported(tmp_path, EVERY_FORMAT[sample]).config).status in ("ok", "shortfall")


def test_the_config_repeats_every_assumption(tmp_path):
    result = imported(tmp_path, SNDLIB_NATIVE)
    comments = " ".join(" ".join(line[1:] for line in lines(result, "larda.yaml") if line.startswith("#")).split())
    assert all(assumption in comments for assumption in result.assumptions)


def test_text_stays_text(tmp_path):
    labels = ["=1+1", "a&#10;output: /x", "&#34;q&#34;, r", "NA", "007", "\x1b[2J", "x", "X", "x_2", "\u2028"]
    nodes = "".join(f'node [ id {index} label "{label}" ]\n' for index, label in enumerate(labels))
    edges = "".join(f"edge [ source 0 target {index} ]\n" for index in range(1, len(labels)))
    result = imported(tmp_path, {"a\nb: c": f'graph [ label "no: &#34;#&#10;\\ {{x}}"\n{nodes}{edges}]'})
    settings, network, _ = loaded(result)
    assert (settings.name, settings.output.name) == ('no: "# \\ {x}', "plans")
    expected = ["_=1+1", "a output: /x", '"q", r', "NA", "007", "[2J", "x", "X_3", "x_2", "9"]
    assert sorted(network.router_names) == sorted(expected)
    assert all(assumption.isprintable() for assumption in result.assumptions)


@pytest.mark.parametrize("name", ["larda.yaml", "demands.csv"])
def test_nothing_is_overwritten(tmp_path, name):
    (mine,) = saved(tmp_path / "out", {name: "mine"})
    with pytest.raises(InputError, match="exists already"):
        imported(tmp_path, PYNTM)
    assert (list(mine.parent.iterdir()), mine.read_text()) == ([mine], "mine")


def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch):
    real_open = Path.open

    def fail_on_config(path, *arguments, **options):
        if path.name == "larda.yaml":
            raise OSError(28, "No space left on device")
        return real_open(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", fail_on_config)
    with pytest.raises(StorageError, match="No space left"):
        imported(tmp_path, EVERY_FORMAT["totem"])
    assert not (tmp_path / "out").exists()


def test_traffic_between_unjoined_parts_is_pointed_out(tmp_path):
    result = imported(tmp_path, WAE.replace("\tr3\tedge", "\tr3\n\tr4").replace("r3\tVoice", "r4\tVoice"))
    assert result.next_command.startswith("First add links that join")


def test_a_named_format_overrides_detection(tmp_path):
    padded = "# a long preamble\n" * 1000 + GML
    assert "is in none of the formats" in refusal(tmp_path, padded)
    assert "Did you mean 'topology-zoo'?" in refusal(tmp_path, padded, "topologyzoo")
    assert "the root element is 'graphml'" in refusal(tmp_path, GRAPHML, "totem")
    assert imported(tmp_path, padded, "topology-zoo").format_name == "topology-zoo"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "nothing to import"),
        ("", "is in none of the formats"),
        ({"a": GML, "b": PYNTM}, "one format at a time"),
        (SNDLIB_XML[:-30], "not valid XML"),
        (SNDLIB_XML.replace('"1.0"?>', '"1.0" encoding="rot47"?>'), "encoding"),
        (SNDLIB_XML.replace("?>", '?><!DOCTYPE network [<!ENTITY e "text">]>'), "entity 'e' is not expanded"),
        (SNDLIB_XML.replace("?>", '?><!DOCTYPE network [<!ENTITY e SYSTEM "source">]>'), "entity 'e' is not expanded"),
        ("<graphml>" + "<a>" * 100_000, "nested more than 32 deep"),
        ("graph [ " * 100_000, "nested more than 32 deep"),
        ("<graphml><graph>" + "<node/>" * (MAX_NODES + 1), "more than 5,000 nodes"),
        ("NODES (\n" + "A\n" * (MAX_NODES + 1), "more than 5,000 nodes"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, files, message):
    assert message in refusal(tmp_path, files)


def test_paths_are_checked(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_IMPORT_BYTES + 1)
    (tmp_path / "empty").mkdir()
    for source, folder, message in (
        ("absent", "out", "is not a file or a folder"),
        ("empty", "out", "holds no file"),
        ("huge", "out", "the limit for such a file"),
        ("empty", "huge/out", "is not a folder"),
    ):
        with pytest.raises(InputError, match=message):
            import_files([tmp_path / source], tmp_path / folder)
