"""What each kind of result contributes to the page."""

from dataclasses import dataclass
from typing import Literal

from qhl._page.markup import Html

Tone = Literal["good", "bad", "open", "plain"]


@dataclass(frozen=True)
class Content:
    source: str
    """Where the data came from."""
    tone: Tone
    verdict: str
    explanation: list[str]
    """Sentences below the verdict."""
    sections: list[Html]
    """They come between the warnings and the figures."""
    details: dict[str, str]
    """Facts for the foot of the page."""
