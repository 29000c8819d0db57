import math
import pickle
import random

import numpy as np
import pytest

from askde.formulas import Comparison, Formula, FormulaError, in_order

VALUES = {"a": 3, "b": 0.5, "t": [0.0, 1.0, 3.0], "y": [2.0, -4.0, 4.0], "lambda": 2.0, "max": 7, "R.1": 5.0}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * a - 4 / 8", 6.5),
        ("-a ** 2", -9),
        ("2 ** -1", 0.5),
        ("2 ** a ** 2", 512),
        ("-7 % a", 2),
        ("a - 1 - 1", 1),
        ("1_000 * .5e-1", 50.0),
        ("y[0] + y[-1] + y[a - 2]", 2.0),
        ("[10, 20, 30, 40][a]", 40),
        ("max(abs(y)) + min(y)", 0.0),
        ("max(a, b) + min(y, a) + sum(a, y)", 4.0),
        ("mean(y * t)", 8 / 3),
        ("rms(y)", math.sqrt(12)),
        ("maximum(y, 0)", [2, 0, 4]),
        ("minimum(y, t, b)", [0, -4, 0.5]),
        ("interp([b, 2], t, y)", [-1, 0]),
        ("interp(-2, -t, y)", 0.0),
        ("interp(3.0000001, t, y)", 4.0),
        ("floor(-b) + round(2.5) + round(a * b)", 3),
        ("round(pi, 2) + round(1234, -2)", 1203.14),
        ("arctan2(1, 1) + sin(pi) + cos(0) + tan(0)", math.pi / 4 + 1),
        ("log(exp(2)) + log10(100) + sqrt(16)", 8.0),
        ("max(lambda, max) * `R.1`", 35.0),
        (" a\n + 1 ", 4),
        ("+".join(["a"] * 4000), 12000),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_formula_has_the_value_and_the_type_that_arithmetic_gives(text, expected):
    value = pickle.loads(pickle.dumps(Formula(text)))(VALUES)
    assert value == pytest.approx(expected)
    assert isinstance(value, np.ndarray if isinstance(expected, list) else type(expected))


def test_a_declared_name_is_itself_however_it_is_spelt():
    assert Formula("lift / drag").names == ("lift", "drag")
    assert Formula("lift / drag", ["lift / drag"])({"lift / drag": 2.0}) == 2.0
    assert Formula("2 * pi").names == ()
    assert Formula("2 * pi", ["pi"]).names == ("pi",)
    assert Formula("2 * pi")({"pi": 3}) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / (a - 3)", "division by zero"),
        ("1 / (1 / (a - 3))", "division by zero"),
        ("b % (a - 3)", "division by zero"),
        ("(a - 3) ** -1", "division by zero"),
        ("sqrt(y)", "square root of a negative"),
        ("log(a - 3)", "logarithm"),
        ("(-a) ** b", "fractional power"),
        ("a ** a ** a ** a", "too large"),
        ("y[a]", "3 is no index of an array of 3"),
        ("y[b]", "0.5 is no index"),
        ("y - [1, 2]", "different lengths, 2 and 3"),
        ("y - [1]", "different lengths, 1 and 3"),
        ("interp(3.01, t, y)", "3.01 is outside the range of interp, 0 to 3"),
        ("interp(0.9, [1, 2, 1e9], y)", "0.9 is outside"),
        ("interp(1, y, t)", "out of order"),
        ("interp(1, t, [1, 2])", "one length, got 3 and 2"),
    ],
)
def test_a_formula_without_a_value_says_why(text, message):
    with pytest.raises(FormulaError, match=message):
        Formula(text)(VALUES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a ^ 2", r"write a power as \*\*"),
        ("sqr(a)", "did you mean 'sqrt'"),
        ("2 * lamda", "unknown name 'lamda' in '2 \\* lamda'; did you mean 'lambda'"),
        ("2 a", "expected an operator at column 3"),
        ("(a", r"expected '\)' at its end"),
        ("interp(a, b)", "takes 3 arguments, got 2"),
        ("a.real", "got '.'"),
        ("open('x')", "unknown function 'open'"),
        ("a if b else t", "got 'if'"),
        ("a[0]", "one element of an array"),
        ("9 ** 9 ** 9 ** 9", "too large"),
        ("1e999", "too large"),
        ("(" * 51 + "a" + ")" * 51, "nested deeper"),
        ("-" * 5000 + "a", "nested deeper"),
        ("a" + "**a" * 3000, "nested deeper"),
        ("a+" * 10**6, "longer than the limit"),
        (" ", "some text"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_formula_is_refused_with_its_cause(text, message):
    with pytest.raises(ValueError, match=message):
        Formula(text)(VALUES)


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "a", "b", "2", "0.5", "pi"])
    x, y = (random_formula(rng, rng.randrange(depth)) for _ in "xy")
    forms = ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "({}) % ({})", "-{}", "({})", "({}) ** 2"]
    forms += ["max({}, {})", "min([{}, {}])", "sum([{}, {}])", "sqrt({})", "[{}, {}][-1]", "abs({})"]
    return rng.choice(forms).format(x, y)


def test_one_point_and_many_agree_with_python_on_random_formulas():
    rng = random.Random(0)
    columns = {"a": [0.0, 1.5, -2.0, 3.0], "b": [1.0, 1.5, 0.25, 0.0]}
    without_value = 0
    for _ in range(300):
        text = f"0 * a + {random_formula(rng, 4)}"
        try:
            formula = Formula(text)
        except FormulaError:  # its numbers alone have no value
            with pytest.raises((ZeroDivisionError, ValueError)):
                eval(text, {"a": 0.7, "b": 0.3, "pi": math.pi, "sqrt": math.sqrt})
            continue
        for a, b, among_many in zip(*columns.values(), formula.at_points(columns), strict=True):
            try:
                expected = eval(text, {"a": a, "b": b, "pi": math.pi, "sqrt": math.sqrt})
            except (ZeroDivisionError, ValueError):
                without_value += 1
                with pytest.raises(FormulaError):
                    formula({"a": a, "b": b})
            else:
                assert formula({"a": a, "b": b}) == among_many == pytest.approx(expected), text
    assert without_value > 20


def test_a_whole_number_past_the_range_of_floats_has_no_value():
    assert Formula("n / 2")({"n": 10**30}) == 5e29
    with pytest.raises(FormulaError, match="n is too large"):
        Formula("n / 2")({"n": 10**400})


def test_among_many_points_a_fault_stays_with_its_own():
    values = Formula("1 / (1 / a) + interp(a, [0, 2], [0, 20]) + [1, 2, 3][a]").at_points({"a": [0, 1, 2, 3]})
    np.testing.assert_equal(values, [np.nan, 13, 25, np.nan])


def test_any_jumble_of_tokens_is_a_value_or_a_value_error():
    rng = random.Random(1)
    tokens = [*"ab ty01+-*/%()[],<=`.'\0é", "**", "max(", "interp(", "round(", "1e308", " where ", "[0]"]
    values = 0
    for _ in range(5000):
        text = "".join(rng.choices(tokens, k=rng.randrange(1, 9)))
        for read in (Formula, lambda text: Comparison(text).parts[0][0]):
            try:
                values += not np.isnan(read(text)(VALUES)).any()
            except ValueError as error:
                assert str(error).startswith(("'", '"', "unknown name", "formula")), text
    assert values > 100


def test_a_rule_has_its_parts_and_its_definitions_written_out():
    rule = Comparison("0 < c <= d != a where c = a + b, d = 2 * c")
    assert rule.names == ("a", "b")
    assert [(left(VALUES), sign, right(VALUES)) for left, sign, right in rule.parts] == [
        (0, "<", 3.5),
        (3.5, "<=", 7),
        (7, "!=", 3),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + b", "expected '<=' or"),
        ("a + b = 1", "write == for equality"),
        ("a < b and b < 1", "write two rules"),
        (
            "x0 < 1 where x99 = a" + "".join(f", x{i} = x{i + 1} + x{i + 1}" for i in range(98, -1, -1)),
            "terms",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_rule_is_refused_with_its_cause(text, message):
    with pytest.raises(ValueError, match=message):
        Comparison(text)


def test_definitions_are_ordered_and_a_cycle_is_named():
    assert in_order({"c": Formula("b + x"), "b": Formula("2 * x")}) == ["b", "c"]
    with pytest.raises(ValueError, match="cycle: a -> b -> c -> a"):
        in_order({"a": Formula("b"), "b": Formula("c + 1"), "c": Formula("2 * a")})
