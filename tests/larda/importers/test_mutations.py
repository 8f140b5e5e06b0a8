"""A damaged file is either refused with a message, or gives a folder that larda can read."""

import random
import re

import pytest

from larda.errors import InputError
from larda.importers.convert import import_files
from tests.larda.importers.samples import EVERY_FORMAT, loaded

ROUNDS = 80
ODD_VALUES = ["", "0", "-1", "1e999", "1e-320", "nan", "9" * 5000, "١٢", "A", "=x", "(", ")", "[", "]", '"', "<", "&"]
ODD_VALUES += ["\t", "\n", "\0", "\x85", "\udcff", "#", "1e9", "0.0001", "9999-12-31T23:59:59-12:00"]


def mutated(text, rng):
    pieces = text.splitlines(keepends=True) if rng.random() < 0.3 else re.findall(r"[\w.:+-]+|[^\w.:+-]", text)
    words = [index for index, piece in enumerate(pieces) if len(piece) > 1 or piece.isalnum()]
    if not words:
        return text
    here = rng.choice(words)
    there = rng.choice(words)
    match rng.randrange(7):
        case 0:
            del pieces[here]
        case 1:
            pieces.insert(here, pieces[here])
        case 2:
            del pieces[here:]
        case 3:
            pieces[here] = pieces[there]
        case 4:
            return text.replace(pieces[here], rng.choice(ODD_VALUES))
        case _:
            numbers = [index for index in words if pieces[index][0].isdigit()]
            pieces[rng.choice(numbers or words)] = rng.choice(ODD_VALUES)
    return "".join(pieces)


@pytest.mark.parametrize("sample", EVERY_FORMAT)
def test_mutations_raise_nothing_but_input_errors(tmp_path, sample):
    rng = random.Random(sample)
    accepted = 0
    for attempt in range(ROUNDS):
        files = dict(EVERY_FORMAT[sample])
        for name in rng.choices(list(files), k=rng.choice((1, 1, 2))):
            files[name] = mutated(files[name], rng)
        for name, text in files.items():
            (tmp_path / name).write_bytes(text.encode(errors="surrogateescape"))
        folder = tmp_path / f"out{attempt}"
        try:
            result = import_files([tmp_path / name for name in files], folder)
        except InputError as error:
            message = str(error)
        else:
            accepted += 1
            loaded(result, with_measurements=False)
            continue
        assert message.startswith(str(tmp_path))
        assert not folder.exists()
    assert 0 < accepted < ROUNDS
