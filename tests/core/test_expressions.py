import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import igfw
from igfw.case.overrides import parse_settings
from igfw.expression import Expression
from igfw.registry.notation import parse_choice, split_choices


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 * 3^2", 18),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("1/2", 0.5),
        (".5 + 5.", 5.5),
        (" 1e-3\n", 0.001),
        ("−2 × π", -2 * math.pi),
        ("where(0 < x < 1, 3, 4)", 4),
        ("x > 1 & x < 3", 1),
        ("x < 1 || x > 3", 0),
        ("not x < 1", 1),
        ("(x > 1) + (x > 0)", 2),
        ("-(x > 1)", -1),
        ("SIN(pi/2) + max(x, 3) + atan2(0, 1)", 4),
        ("-7 % x", 1),
    ],
)
def test_values(text, expected):
    assert Expression(text, ["x"])(x=2.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "unknown function"),
        ("x.real", "not plain arithmetic"),
        ("[1][0]", "not plain arithmetic"),
        ("(lambda: 1)()", "not plain arithmetic"),
        ("'a' * 9", "not plain arithmetic"),
        ("1j", "not plain arithmetic"),
        ("1 if x else 2", "where"),
        ("0,5", "point"),
        ("where(x < 0,5, 1, 2)", "point"),
        ("2x", "2*x"),
        ("1 # 2", "#"),
        ("sinn(x)", "'sin'"),
        ("9**9**9", "finite"),
        ("1e999", "finite"),
        ("9" * 400, "too large"),
        ("nan", "finite"),
        ("1/0", "finite"),
        ("x" + "+x" * 2000, "limit is 2000"),
        ("(" * 900 + "1" + ")" * 900, "nested"),
        ("-" * 1500 + "1", "nested"),
        ("", "cannot read"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(igfw.InputError) as refusal:
        Expression(text, ["x"])
    assert cause in str(refusal.value)


TOKENS = "x y 1 0 2.5 1e308 pi + - * / ^ ** % ( ) , < >= == & | ~ and not sin where clip erf . [ ] ' : = #"


@settings(max_examples=1500)
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from([*TOKENS.split(), " "]), max_size=12).map("".join)))
def test_any_text_is_a_number_or_a_clear_refusal(text):
    try:
        expression = Expression(text, ["x"])
    except igfw.InputError as refusal:
        assert refusal.problem
    else:
        assert np.asarray(expression(x=np.array([-1.0, 0.0, 2.0]))).dtype == float


trees = st.recursive(
    st.integers(1, 9).map(lambda n: (str(n), float(n))),
    lambda inner: st.one_of(
        st.builds(lambda a, b: (f"({a[0]} + {b[0]})", a[1] + b[1]), inner, inner),
        st.builds(lambda a, b: (f"{a[0]} * {b[0]}", a[1] * b[1]), inner, inner),
        st.builds(lambda a: (f"(-({a[0]})^2)", -(a[1] ** 2)), inner),
    ),
    max_leaves=6,
)


@given(trees.filter(lambda tree: abs(tree[1]) < 1e50))
def test_arithmetic_matches_pythons(tree):
    assert Expression(tree[0])() == pytest.approx(tree[1])


def test_the_short_form_of_a_plugin():
    assert parse_choice("bvd:candidate=mp5:candidate.test_factor=4, gate=1e-4") == {
        "name": "bvd",
        "candidate": {"name": "mp5", "test_factor": 4},
        "gate": 1e-4,
    }
    assert split_choices("ig4, mp5:a=1,b=2,ausm+up") == ["ig4", "mp5:a=1,b=2", "ausm+up"]


WORDS = 'ig4 kappa bvd gradient candidate gate name cd6 : = , . 1 -1 nan true [ ] { } " x'
KEYS = """time end dt grid cells x y boundary x_low scheme recon limiter gate initial rho file constants gas gamma
source momentum gravity output times exact riemann title name where"""
VALUES = [
    "1",
    "0",
    "-1",
    "1e400",
    "nan",
    "true",
    "wall",
    "[]",
    "[1]",
    "[[1]]",
    "{}",
    "{a=1}",
    "[{}]",
    '"x"',
    "2020-01-01",
    "9" * 30,
]


@settings(max_examples=300)
@given(
    flag=st.sampled_from(["recon", "limiter", "cells"]),
    text=st.one_of(st.text(max_size=12), st.lists(st.sampled_from(WORDS.split()), max_size=8).map("".join)),
)
def test_any_flag_gives_a_case_or_a_clear_refusal(flag, text):
    try:
        assert igfw.Case.load("sod", **{flag: text}).toml()
    except igfw.InputError as refusal:
        assert refusal.key


@settings(max_examples=1000)
@given(
    key=st.lists(st.sampled_from(KEYS.split()), min_size=1, max_size=3),
    value=st.sampled_from(VALUES) | st.text(max_size=6),
)
def test_any_setting_gives_a_case_or_a_clear_refusal(key, value):
    try:
        assert igfw.Case.load("sod", set=parse_settings([f"{'.'.join(key)}={value}"])).toml()
    except igfw.InputError as refusal:
        assert refusal.key
