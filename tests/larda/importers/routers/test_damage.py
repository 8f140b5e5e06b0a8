"""Damaged configs give a project that larda can read, or a clear error; and never a secret."""

import random
import shutil

import pytest

from larda.config.read import read_settings
from larda.errors import InputError
from larda.importers.convert import import_files
from larda.network.read import read_network
from tests.larda.routers.saved.samples import NEIGHBOUR, SAMPLES, SECRET

ROUNDS = 25
NOISE = ["{", "}", '"', "[", "]", ";", "\n", "\0", "no", "delete", "-1", "9" * 30, "0", "<*>", "/*", "=1+1", "²", "\x1b"]


def damaged(text, generator):
    lines = text.split("\n")
    for _ in range(generator.randint(1, 4)):
        at = generator.randrange(len(lines) - 1)
        words = lines[at].split(" ")
        place = generator.randrange(len(words))
        match generator.randrange(7):
            case 0:
                del lines[at]
            case 1:
                lines.insert(generator.randrange(len(lines)), lines[at])
            case 2:
                lines[at : at + 2] = [f"{lines[at]} {lines[at + 1]}"]
            case 3:
                lines[at] = lines[at][: generator.randint(0, len(lines[at]))]
            case 4:
                lines[at] = " ".join(words[:place] + words[place + 1 :])
            case _:
                lines[at] = " ".join([*words[:place], generator.choice(NOISE), *words[place + generator.randrange(2) :]])
    return "\n".join(lines)


@pytest.mark.parametrize("syntax", SAMPLES)
def test_seeded_damage(tmp_path, syntax):
    (configs := tmp_path / "configs").mkdir()
    (configs / "b").write_text(NEIGHBOUR)
    links_found = 0
    for seed in range(ROUNDS):
        (configs / "a").write_text(damaged(SAMPLES[syntax], random.Random(f"{syntax} {seed}")), encoding="utf-8")
        shutil.rmtree(project := tmp_path / "project", ignore_errors=True)
        try:
            imported = import_files([configs], project, adopt=bool(seed % 2))
        except InputError as error:
            told = str(error)
        else:
            told = f"{configs} {imported} {[path.read_text(encoding='utf-8') for path in project.iterdir()]}"
            if ", 1 link" in imported.summary:
                links_found += len(read_network(read_settings(imported.config)).links)
        assert SECRET not in told, seed
        assert str(configs) in told, seed
    assert links_found
