"""What a run starts from."""

from dataclasses import dataclass
from pathlib import Path

from larda.concerns import Concern
from larda.config.settings import Settings
from larda.network.model import Network
from larda.plan.model import InputFile


@dataclass(frozen=True)
class Inputs:
    config: Path
    settings: Settings
    network: Network
    files: list[InputFile]
    warnings: tuple[str, ...]
    concerns: tuple[Concern, ...]
    growth_override: float | None
    """The run's own growth, if that is not the config's."""
