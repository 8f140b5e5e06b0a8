"""Names that every router and file system accepts: ASCII letters, digits and hyphens."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from larda.units import Indices, Ints

# Two labels, the class and a number then fit the 32 characters of the strictest platform.
_LABEL_LENGTH = 11
_DIGEST_LENGTH = 5


def router_labels(names: Sequence[str]) -> list[str]:
    """A short label per router. Where two would be equal, each ends in a digest of its full name."""
    plain = [re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name)) for name in names]
    plain = [(text if text[:1].isalpha() else f"R{text}")[:_LABEL_LENGTH] for text in plain]
    uses = Counter(text.casefold() for text in plain)
    return [
        text if uses[text.casefold()] == 1 else text[: _LABEL_LENGTH - _DIGEST_LENGTH] + digest(name)
        for text, name in zip(plain, names, strict=True)
    ]


def digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:_DIGEST_LENGTH]


def lsp_names(router_names: Sequence[str], ct: Ints, src: Indices, dst: Indices, number: Ints) -> pa.Array:
    """<src>-<dst>-ct<n>-<number>, where the number tells a demand's LSPs apart."""
    labels = pa.array(router_labels(router_names), pa.string())
    classes = pa.array([f"ct{n}" for n in range(8)]).take(ct)
    numbers = pa.array(np.asarray(number)).cast(pa.string())
    return pc.binary_join_element_wise(labels.take(src), labels.take(dst), classes, numbers, "-")
