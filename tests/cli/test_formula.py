import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scattergrid._cli.formula import MAX_LENGTH, MAX_NESTING, Formula, as_formula

X, Y, Z = 0.3, -0.4, 1.2
POINT = np.array([[X, Y, Z]])


def value(text):
    return Formula(text, "f", normals=True)(POINT, np.array([[0.0, 0.6, 0.8]]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*3 - 4/8", 6.5),
        ("8 - 2 - 1", 5),
        ("8 / 2 / 2", 2),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("2*x^2 + 1", 1.18),
        ("(-2)^3", -8),
        ("1e-3 + .5 + 2. + 1E+1 + 007", 19.501),
        ("x + 10*y\n + 100*z", 116.3),
        ("r", 1.3),
        ("theta", math.atan2(Y, X)),
        ("nx + ny + 2*nz", 2.2),
        ("e^pi", math.exp(math.pi)),
        ("atan2(y, x) + hypot(x, y)", math.atan2(Y, X) + 0.5),
        ("min(x, y) + 2*max(x, y) + abs(y) + sign(y)", -0.4),
        ("(x < 1) + (x >= 0.3) - (y > 0) - (z <= 1)", 2),
        ("where(y > 0, sqrt(y), 7)", 7),
        ("acosh(z)", math.acosh(Z)),
    ],
)
def test_arithmetic(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


def test_functions_agree_with_the_standard_library():
    names = "sin cos tan sinh cosh tanh asin acos atan asinh atanh exp log log10 log2 sqrt"
    for name in [*names.split(), "floor", "ceil", "erf", "erfc"]:
        assert value(f"{name}(x)") == pytest.approx(getattr(math, name)(X), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends where a value"),
        ("(x", r"ends where '\)'"),
        ("x)", "character 2"),
        ("2x", r"needs a \*"),
        ("1,5", "character 2"),
        ("sine(x)", "did you mean 'sin'"),
        ("X", "did you mean 'x'"),
        ("sin", "is a function"),
        ("sin(x, y)", "takes 1 argument, not 2"),
        ("0 < x < 1", r"\(a < x\)"),
        ("x.real", "character 2"),
        ("[x][0]", "character 1"),
        ("'x'", "character 1"),
        ("print(1)", "unknown name"),
        ("x if y else z", "character 3"),
        ("9**9**9", "must be finite"),
        ("9" * 1500, "must be finite"),
        ("1/0", r"inf at \(0.3, -0.4, 1.2\)"),
        ("(-8)^0.5", "nan"),
        ("where(sqrt(y) > 1, 1, 0)", "nan"),
    ],
)
def test_what_is_not_arithmetic_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        value(text)


def test_the_limits_are_exact():
    longest = "+".join("1" * (MAX_LENGTH // 2)) + " "
    assert value(longest) == MAX_LENGTH // 2
    with pytest.raises(ValueError, match="limit"):
        value(longest + " ")
    for before, after in [("(", ")"), ("abs(", ")"), ("-", ""), ("1^", "")]:
        assert value(before * MAX_NESTING + "1" + after * MAX_NESTING) == 1
        with pytest.raises(ValueError, match="nest"):
            value(before * (MAX_NESTING + 1) + "1" + after * (MAX_NESTING + 1))


def test_variables_that_the_place_lacks():
    with pytest.raises(ValueError, match="uses z, but the nodes are in 2D"):
        Formula("z", "f")(POINT[:, :2])
    with pytest.raises(ValueError, match="only a boundary condition"):
        Formula("nx", "f")


def test_numbers_keep_every_digit():
    assert as_formula(-1 / 3e20, "f")(np.zeros((2, 1))).tolist() == [-1 / 3e20] * 2
    for bad in (True, [1], math.inf):
        with pytest.raises(ValueError, match="f must be"):
            as_formula(bad, "f")


@given(st.lists(st.sampled_from([*"x19.e+-*/^(),< \0é", "sin(", "where(", "nx"]), max_size=12))
def test_any_text_gives_a_number_or_a_value_error(pieces):
    try:
        assert math.isfinite(value("".join(pieces)))
    except ValueError as error:
        assert str(error).startswith("f")
