"""Names that every router and file system accepts: ASCII letters, digits and hyphens."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.units import Indices, Ints

# Two labels, the class and a number then fit the 32 characters of the strictest platform.
_LABEL_LENGTH = 11
_DIGEST_LENGTH = 5


def router_labels(names: Sequence[str], settled: Mapping[str, str]) -> list[str]:
    """A short label per router. One that is `settled` stays; one that would equal another ends in a digest."""
    plain = {
        name: re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name)) for name in names if name not in settled
    }
    plain = {name: (text if text[:1].isalpha() else f"R{text}")[:_LABEL_LENGTH] for name, text in plain.items()}
    uses = Counter(text.casefold() for text in (*plain.values(), *settled.values()))
    labels = dict(settled)
    taken = set(uses)
    for name, text in plain.items():
        labels[name] = text
        salt = name
        while uses[text.casefold()] > 1 and labels[name].casefold() in taken:
            labels[name] = text[: _LABEL_LENGTH - _DIGEST_LENGTH] + digest(salt)
            salt = f"{salt}+"
        taken.add(labels[name].casefold())
    return [labels[name] for name in names]


def digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:_DIGEST_LENGTH]


def lsp_names(router_labels: Sequence[str], ct: Ints, src: Indices, dst: Indices, number: Ints) -> pa.Array:
    """<src>-<dst>-ct<n>-<number>, where the number tells a demand's LSPs apart."""
    labels = pa.array(router_labels, pa.string())
    classes = pa.array([f"ct{n}" for n in range(8)]).take(ct)
    numbers = pa.array(np.asarray(number)).cast(pa.string())
    return pc.binary_join_element_wise(labels.take(src), labels.take(dst), classes, numbers, "-")
