"""Orders names as people number them."""

import re


def numerical(name: str) -> str:
    """Return a key by which mic_2 sorts before mic_10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
