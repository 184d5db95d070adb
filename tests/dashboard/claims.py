"""Reading the page's sentences back. CLAIM_SEEDS=200 makes the seeded tests of claims a longer search."""

import os
import re

import pytest

PLAIN = str.maketrans("₀₁₂₃₄₅₆₇₈₉−", "0123456789-")
NUMBER = r"(\d+(?:\.\d+)?(?:e-?\d+)?)"
SHARE = r"((?:under |over )?[\d.]+) %"


def seeds(quick):
    return range(int(os.environ.get("CLAIM_SEEDS", quick)))


def plain(sentence):
    """Without links to the glossary, and without subscripts."""
    return re.sub(r"\[(.*?)\]\(\w+\)", r"\1", sentence).translate(PLAIN)


def rounds_to(text, value):
    return float(text) == pytest.approx(value, rel=0.051)


def is_share(text, mask):
    share = 100 * mask.mean()
    return {"under 0.1": 0 < share < 0.1, "over 99": 99 < share < 100}.get(text) or rounds_to(text, share)
