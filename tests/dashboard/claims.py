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


def check_equal_cost(text, errors, key, solves, each=1, levels=1):
    """`key` takes so many `solves` a level, and its baseline takes `each` an order."""
    ours, text = errors[key], plain(text).replace(",", "")
    baseline = "P" if each == 1 else "EC"
    paid = [errors[f"{baseline}{p}"] for p in range(solves // each + 1) if f"{baseline}{p}" in errors]
    unbeaten = not any(1.1 * max(error, 1e-10) < ours and error <= 0.5 for error in paid)
    count = rf"{levels * solves or 'no'} linear solves?"
    if "At equal cost" not in text:
        assert (
            min(ours, *paid) > 0.5 or ours < 1e-10 or not ours < 2 or errors[f"rounding/{key}"] > 1e-3 * ours
        )
    elif re.search(f"At equal cost it is open: {key} takes {count}", text):
        assert unbeaten and len(paid) <= solves // each
    elif found := re.search(
        rf"At equal cost {baseline}(\d+) beats {key} by (over )?{NUMBER}× "
        r"with (\w+) linear solves? against (\d+)",
        text,
    ):
        order, factor = int(found[1]), ours / paid[int(found[1])]
        assert factor > 1.1 and (factor > 0.95 * float(found[3]) if found[2] else rounds_to(found[3], factor))
        assert (found[4], int(found[5])) == (str(levels * each * order or "no"), levels * solves)
        assert not any(1.1 * error < ours and error <= 0.5 for error in paid[:order])
    else:
        found = re.search(
            rf"At equal cost with (up to )?{count}(?: each)? {key} (beats|ties with|loses to) {baseline}(\d+)"
            rf"(?: by (over )?{NUMBER}×)?",
            text,
        )
        theirs = paid[int(found[3])]
        assert bool(found[1]) == (each * int(found[3]) < solves)
        if found[2] == "ties with":
            assert 1 / 1.1 <= ours / theirs <= 1.1
        else:
            factor = theirs / ours if found[2] == "beats" else ours / theirs
            assert factor > 0.95 * float(found[5]) if found[4] else rounds_to(found[5], factor)
        assert unbeaten == (found[2] != "loses to")


def is_share(text, mask):
    share = 100 * mask.mean()
    return {"under 0.1": 0 < share < 0.1, "over 99": 99 < share < 100}.get(text) or rounds_to(text, share)
