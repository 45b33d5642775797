import math
import random

import pytest

from closecall.scenarios.importers.openscenario.expressions import evaluate


def tree(draw, depth):
    """A random expression with no brackets that precedence does not need, its value, and how tightly it binds."""
    if not depth or draw.random() < 0.2:
        return draw.choice([("$a", 1.5, 3), ("2", 2.0, 3), ("-3e-1", -0.3, 3), ("pi", math.pi, 3)])
    sign = draw.choice("+-*/")
    binding = 1 if sign in "+-" else 2
    (left, a, left_binds), (right, b, right_binds) = tree(draw, depth - 1), tree(draw, depth - 1)
    if sign == "/" and abs(b) < 1e-3:
        return left, a, left_binds
    left, right = f"({left})" if left_binds < binding else left, f"({right})" if right_binds <= binding else right
    return f"{left} {sign} {right}", {"+": a + b, "-": a - b, "*": a * b, "/": a / (b or 1)}[sign], binding


def test_random_expressions_have_the_value_of_their_trees():
    draw = random.Random(0)
    for _ in range(300):
        text, value, _ = tree(draw, 5)
        assert evaluate(f"${{{text}}}", {"a": 1.5}) == pytest.approx(value), text


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("${-2 * -3 % 4}", 2),
        ("${round(2.5) + round(-0.5) + floor(-1.2) + ceil(1.2)}", 2),
        ("${pow(2, sqrt(9)) / max(1, min(16, 32))}", 0.5),
        ("${not true or true and not false}", True),
        ("$a", 1.5),
        (" ${+50 - +$a} ", 48.5),
        (" $5 a day", " $5 a day"),
        ("1 + 1", "1 + 1"),
    ],
)
def test_operators_and_functions(text, value):
    assert evaluate(text, {"a": 1.5}) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("${__import__(1)}", "not a number, a parameter or a known function"),
        ("${2 ** 3}", "not a number"),
        ("${1,5}", "decimal comma"),
        ("${1 / 0}", "divides by zero"),
        ("${sqrt(-1)}", "no real value"),
        ("${pow(10, 400)}", "too large"),
        ("${$b}", "b is not declared"),
        ("${" + "(" * 60 + "1" + ")" * 60 + "}", "limit of 50 levels"),
        ("${" + "1+" * 600 + "1}", "limit of 1000 terms"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_expression_gives_its_cause(text, message):
    with pytest.raises(ValueError, match=message):
        evaluate(text, {})


def test_noise_gives_a_value_or_a_value_error():
    draw, words, valid = random.Random(1), [*"+-*/%(),1 ", "$a", "not", "max", "0", "true", "e", "."], 0
    for _ in range(3000):
        try:
            valid += isinstance(evaluate("${" + " ".join(draw.choices(words, k=4)) + "}", {"a": 2}), float | int)
        except ValueError:
            continue
    assert 10 < valid < 1000
