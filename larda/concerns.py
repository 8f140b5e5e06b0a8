"""A reason to read on before a plan is applied. Any stage may find one; `plan/verdict.py` gives the verdict."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Concern:
    code: str
    """For programs. docs/verdict.md lists the codes."""
    text: str
    """What is wrong, and what to do."""
