import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import cos, exp, pi, sin

from mpcore.errors import InputError
from mpcore.formula import MAX_LENGTH, FormulaError, parse_potential

x = np.linspace(-3, 3, 14)

TYPED = {
    "-x^2/2": -(x**2) / 2,
    "2sin(3x)": 2 * sin(3 * x),
    "max(0, cos x)": np.maximum(0, cos(x)),
    "3": 3 + 0 * x,
    "−π x": -pi * x,
    "COS(X) + Pi": cos(x) + pi,
    "np.exp(-x**2) * numpy.pi": exp(-(x**2)) * pi,
    "x² − x³ + 2⁻¹": x**2 - x**3 + 0.5,
    "2×x·x÷4": x**2 / 2,
    "||x| - 1| + 2|x|": abs(abs(x) - 1) + 2 * abs(x),
    "|sin x|cos x": abs(sin(x)) * cos(x),
    "|(2|x|) - 1|": abs(2 * abs(x) - 1),
    "cos|x|": cos(x),
    "sin^2(x) + sin²2x": sin(x) ** 2 + sin(2 * x) ** 2,
    "cos(x)^2 + cos x^2": cos(x) ** 2 + cos(x**2),
    "cos 7x + cos 2x": cos(7 * x) + cos(2 * x),
    "sin x cos x": sin(x) * cos(x),
    "sin x / x": sin(x) / x,
    "cos 2(x-1)": cos(2 * (x - 1)),
    "cos2x + xsinx + sin(2pix)": cos(2 * x) + x * sin(x) + sin(2 * pi * x),
    "1e-3x + 2E2 + .5 + 2e": 1e-3 * x + 200.5 + 2 * math.e,
    "2exp(x)": 2 * exp(x),
    "V(x) = x(1-x)(2+x);": x * (1 - x) * (2 + x),
    "lambda x: x.^2 .* x": x**3,
    "1/2 x^2 + ½x": x**2 / 2 + x / 2,
    "2^3^2 - 2^-x": 512 - 2.0**-x,
    r"e^{-x^2} \cos[x]": exp(-(x**2)) * cos(x),
    "step(x) + heaviside(x-1) + sign(x)": 1.0 * (x > 0) + (x > 1) + x / abs(x),
    "sech(x)^2 + erf(x)": np.cosh(x) ** -2 + [math.erf(value) for value in x],
    "-5(-1 < x <= 2)": -5.0 * ((x > -1) & (x <= 2)),
    "np.where(x > 0, sqrt(x), 0)": np.sqrt(x.clip(0)),
    "sinc(x) + np.sinc(x)": sin(x) / x + sin(pi * x) / (pi * x),
    "√(x²+1) + log10(100) + ln e": np.hypot(x, 1) + 3,
    "ｃｏｓ（２ｘ）": cos(2 * x),
    "+".join("x" * 900): 900 * x,
}


@pytest.mark.parametrize("text", TYPED, ids=lambda text: text[:40])
def test_formulas_as_people_type_them(text):
    f = parse_potential(text)
    assert f.parameters == ()
    np.testing.assert_allclose(f(x), TYPED[text], rtol=1e-12, atol=1e-14)


def test_further_names_are_parameters():
    f = parse_potential("V0*cos(kx - φ) + a x + A")
    assert f.parameters == ("v0", "k", "φ", "a")
    np.testing.assert_allclose(f(x), cos(x - 1) + x + 1)
    np.testing.assert_allclose(f(x, {"V0": 2, "k": 3, "unused": 9}), 2 * cos(3 * x - 1) + x + 1)
    with pytest.raises(InputError, match="k must be real and finite"):
        f(x, {"k": math.nan})


def test_the_result_is_a_new_float_array_of_the_shape_of_x():
    grid = np.arange(6).reshape(2, 3)
    for text in ("2", "x", "x > 1", "x^-1^0"):
        values = parse_potential(text)(grid + 1)
        assert values.shape == (2, 3) and values.dtype == float and values.flags.writeable
    assert not np.shares_memory(parse_potential("x")(x), x)


def test_a_formula_survives_pickling_and_can_key_a_cache():
    f = parse_potential("a sech(x)")
    assert {f: 1}[pickle.loads(pickle.dumps(f))] == 1


@pytest.mark.parametrize(
    ("text", "position", "words"),
    [
        ("", 0, "empty"),
        ("1 + coss(x)", 4, "Did you mean cos"),
        ("coss x", 0, "Did you mean cos"),
        ("bcos(x)", 0, "b*cos"),
        ("a(x+1)", 0, "a*(…)"),
        ("V(x) = 2*(x", 9, "never closed"),
        ("x)", 1, "never opened"),
        ("(x]", 2, "close column 1"),
        ("x² + ", 5, "missing"),
        ("x ? 2", 2, "no meaning"),
        ("1,5x", 1, "point"),
        ("2 3", 2, "operator"),
        ("max(x)", 0, "arguments"),
        ("cos", 0, "argument"),
        ("x/2pi", 1, "brackets"),
        ("e^-2x", 1, "brackets"),
        ("cos 2*x", 0, "unclear"),
        ("sin^-1(x)", 3, "inverse"),
        ("|2|x|-1|", 0, "abs"),
        ("exp(i*x)", 4, "real"),
        ("x + 1/0", 5, "infinite"),
        ("1e999", 0, "too large"),
        ("9^9^9^9", 3, "limit"),
        ("pow(x, 10^6)", 0, "limit"),
        ("(" * 500 + "x" + ")" * 500, 40, "nested"),
        ("sin " * 400 + "x", 160, "nested"),
        ("x^" * 500 + "x", 81, "nested"),
        ("x" + " " * MAX_LENGTH, MAX_LENGTH, "limit"),
        ("+".join(f"a{k}" for k in range(13)), 38, "parameters"),
        ("__import__('os')", 11, "no meaning"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_point_at_the_place(text, position, words):
    with pytest.raises(FormulaError) as caught:
        parse_potential(text)
    message = str(caught.value)
    assert caught.value.position == position
    assert message.startswith(f"Column {position + 1},") and words in message and "\n" not in message


def test_nested_chains_of_comparisons_cannot_grow_without_bound():
    with pytest.raises(FormulaError, match="too many comparisons"):
        parse_potential("(0<" * 35 + "x" + "<1)" * 35)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1/x", "infinite at x = 0"),
        ("sqrt(x)", "not real at x = -1"),
        ("sqrt(x) > 1", "not real at x = -1"),
        ("exp(1000x)", "infinite at x = 2"),
    ],
)
def test_bad_values_name_an_x(text, words):
    with pytest.raises(InputError, match=words):
        parse_potential(text)(np.array([2.0, 0.0, -1.0]))


def grow(children):
    """Triples of text, value at x = 0.7 and precedence, with only the brackets that precedence needs."""

    def at(level, node):
        return node[0] if node[2] >= level else f"({node[0]})"

    def forms(a, b):
        return [
            (f"{at(0, a)} + {at(1, b)}", a[1] + b[1], 0),
            (f"{at(0, a)} − {at(1, b)}", a[1] - b[1], 0),
            (f"{at(1, a)}*{at(2, b)}", a[1] * b[1], 1),
            (f"{at(1, a)}({b[0]})", a[1] * b[1], 1),
            (f"{at(1, a)}/(2 + abs({b[0]}))", a[1] / (2 + abs(b[1])), 1),
            (f"-{at(2, a)}", -a[1], 2),
            (f"{at(4, a)}^2", a[1] ** 2, 3),
            (f"Sin({a[0]})", math.sin(a[1]), 4),
            (f"np.maximum({a[0]}, {b[0]})", max(a[1], b[1]), 4),
        ]

    return st.tuples(children, children).flatmap(lambda pair: st.sampled_from(forms(*pair)))


@settings(max_examples=200)
@given(st.recursive(st.sampled_from([("x", 0.7, 4), ("π", pi, 4), ("1.5", 1.5, 4)]), grow, max_leaves=10))
def test_generated_formulas_agree_with_plain_arithmetic(node):
    assert parse_potential(node[0])(0.7) == pytest.approx(node[1], rel=1e-9, abs=1e-9)


PIECES = [*"x2.e()|^*/+-,<² a[]=π√;", "sin", "max", "where", "clip", "step", "np.", "1e308", "round"]


@settings(max_examples=400)
@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_any_text_gives_finite_values_or_our_error(text):
    try:
        values = parse_potential(text)(x)
    except InputError as error:
        assert 0 <= getattr(error, "position", 0) <= len(text)
    else:
        assert values.shape == x.shape and np.isfinite(values).all()
