import ast
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

from obe_cli.errors import DeckError
from tests.deck.decks import built, force, refusal

R = np.array([0.3, 1.0, 2.5])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-r^2", -(R**2)),
        ("2^-1*r", R / 2),
        ("3*r^2 + 1", 3 * R**2 + 1),
        ("r**2**3", R**8),
        ("2^-r^2", 2 ** -(R**2)),
        ("1/2*r", R / 2),
        ("8/r/2", 4 / R),
        ("1 - r - 2", -1 - R),
        ("2*-r - -1", 1 - 2 * R),
        ("1d-3/r + .5 + 2. + 1.E1", 0.001 / R + 12.5),
        ("where(r < 1, -3, r)", [-3, 1, 2.5]),
        ("where(0.5 < r <= 1, 7, 0)", [0, 7, 0]),
        ("where(r<1,5,0)", [5, 0, 0]),
        ("max(0,5*r - 2)", [0, 3, 10.5]),
        ("min(r, 2, 1/r)", [0.3, 1, 0.4]),
        ("exp[-{r}]", np.exp(-R)),
        ("0.5×r − π·r² + r⁻¹ + ½ + √r", 0.5 * R - np.pi * R**2 + 1 / R + 0.5 + R**0.5),
        (["r", "-1/r", 2], R - 1 / R + 2),
    ],
)
def test_value(text, expected):
    assert force(text)(r=R) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "name", ["exp", "log", "sqrt", "erf", "erfc", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
)
@pytest.mark.parametrize("copies", [1, 10_000])
def test_functions_agree_with_math(name, copies):
    values = force(f"{name}(r)")(r=np.tile(R, (copies, 1)))
    assert values[-1] == pytest.approx([getattr(math, name)(r) for r in R], rel=1e-13)


def test_whole_numbers_are_taken_as_reals():
    l = np.arange(1, 4)
    assert force("(-1)^l + l^(l - 2)")(l=l, unused=1.0).tolist() == [0, 2, 2]


def test_trouble_is_nan_or_inf_and_silent():
    assert np.isnan(force("sqrt(r - 1)")(r=R)).tolist() == [True, False, False]
    assert force("1/r + exp(1000 + r)")(r=0.0) == math.inf


def test_the_result_is_not_the_callers_array():
    assert not np.shares_memory(force("r")(r=R), R)


def test_parameters_in_any_order_and_in_variables():
    V = force("lambda * r / r0", r0="A * (mi + mj)^-B", A="2 * B", B=1, λ=3)
    assert V.variables == {"r", "mi", "mj"}
    assert V(r=R, mi=1, mj=2) == pytest.approx(4.5 * R)


def test_a_constant_condition_spares_the_other_branch():
    assert force("where(x > 0, r/x, r)", x=0)(r=2.0) == 2


def test_a_condition_on_the_channel_alone_chooses_a_branch():
    V = force("where(l > 0, r, 2*r)")
    assert V(r=R, l=0) == pytest.approx(2 * R)
    assert V(r=R, l=1) == pytest.approx(R)
    assert V(r=R, l=1) is not R
    assert force("where(l > 0, 1, r)")(r=R, l=1).shape == R.shape
    assert V(r=R, l=np.array([0, 1, 0])) == pytest.approx(R * [2, 1, 2])


def test_a_parameter_that_is_used_twice_follows_each_call():
    V = force("x + x*x", x="exp(-r)")
    for r in (R, 2 * R, np.linspace(0, 1, 60_000)):
        np.testing.assert_allclose(V(r=r), np.exp(-r) + np.exp(-2 * r), rtol=1e-14)


def test_a_long_sum_and_pickling():
    V = force(" + ".join(f"{n}*r" for n in range(1500)))
    assert V(r=1.0) == pickle.loads(pickle.dumps(V))(r=1.0) == 1499 * 750


@pytest.mark.parametrize(
    "text", ["where(r < 1.3, -3, 0)", "exp(-((r - 1.3)/0.001)^2)", "min(r, 1.3, 9)", "abs(log(r/1.3))"]
)
def test_a_landmark_changes_sign_at_the_feature(text):
    parts = force(text).landmarks(r=np.array([1.299, 1.301]))
    assert any(part.shape and part[0] * part[1] < 0 for part in parts)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,5*r", "decimal comma"),
        ("exp(-0,5*r)", "write 0.5"),
        ("min(r, 0,5)", "decimal comma"),
        ("where(r < 1,3, -3, 0)", "decimal comma"),
        ("project(0,0)/r", "unknown function project"),
        ("0.5 r", "0.5*r"),
        ("2r", "2*r"),
        ("2(r + 1)", "2*("),
        ("r(1 + r)", "r*(...)"),
        ("exp -r", "exp(...)"),
        ("EXP(r)", "did you mean exp"),
        ("ln(r)", "log"),
        ("e^-r", "exp(x)"),
        ("np.exp(r)", "prefix"),
        ("(r < 1) * 3", "where("),
        ("where(r, 1, 2)", "comparison"),
        ("(r + 1", "closing )"),
        ("r + 1)", "closes nothing"),
        ("r +", "stops short"),
        ("", "empty"),
        ("R", "case-sensitive"),
        ("rho", "use r,"),
        ("hbarc/r", "[units]"),
        ("sigma*r", "sigma is not defined"),
        ("9^9^9^9*r", "not a finite real"),
        ("sqrt(-1)*r", "sqrt(-1)"),
        ("r/0", "divides by zero"),
        ("1e999*r", "too large"),
        ("2*\rho", "backslash"),
        ("__import__('os').getpid()", "unexpected"),
        ("(" * 500 + "r" + ")" * 500, "nested too deeply"),
        ("r" + "*r" * 500, "nested too deeply"),
        ("r" + "+r" * 20_000, "too long"),
        (True, "must be a number or a formula"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_refusals_name_the_key_and_the_cure(text, words):
    message = refusal(force, text)
    assert message.startswith("deck: potential.V: ")
    assert words in message


def test_a_circle_is_reported_once():
    message = refusal(force, "depth * r", depth="width", width="2 * depth")
    assert "depth -> width -> depth" in message
    assert "\n" not in message


def test_parameters_that_double_each_other_are_stopped():
    doubling = {f"x{n + 1}": f"x{n} * x{n}" for n in range(60)}
    assert "too long" in refusal(force, "x60", x0="r", **doubling)


@pytest.mark.parametrize("V", ["exp(-r/l)", "exp(-x)"])
def test_a_parameter_never_silently_hides_a_variable(V):
    assert "rename parameters.l" in refusal(force, V, l=2, x="r/l")


def test_masses_may_be_named_like_the_variables_that_hold_them():
    system = {"masses": ["m1", "m", "m"], "kinematics": "p^2/(2*m)"}
    problem = built(system=system, parameters={"m": 2, "m1": 5}, potential={"W": "m1 * rho"}).problem
    assert problem.kinematics(p=2.0, m=5.0) == 0.4
    assert problem.W(rho=1.0, m1=5.0) == 5
    assert "rename" in refusal(built, parameters={"m1": 5}, potential={"W": "m1 * rho"})


def _spoil(r):
    r *= 2
    return r


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda r, mi, mj: mi * mj * r, 6 * R),
        (lambda r: math.exp(-r), np.exp(-R)),
        (lambda r: -3 if r < 1 else 0, [-3, 0, 0]),
        (lambda r, mi: np.max([r, mi + 0 * r]), [2, 2, 2.5]),
        (lambda r, depth, l=2: depth * r**l, 5 * R**2),
        (lambda r: math.sqrt(r - 1), [math.nan, 0, 1.5**0.5]),
        (lambda r: (r - 1 + 0j) ** 0.5, [math.nan, 0, 1.5**0.5]),
        (["r", _spoil, "r"], 4 * R),
    ],
)
def test_callables(function, expected):
    assert force(function, depth=5)(r=R.copy(), mi=2.0, mj=3.0) == pytest.approx(expected, nan_ok=True)


def test_faulty_callables_name_their_key():
    assert "potential.V: x is not defined" in refusal(force, lambda r, x: x)
    assert "lambda r: f(r)" in refusal(force, math.pow)
    assert "delta is not a variable here" in refusal(force, lambda delta: -delta)
    assert "potential.V: the function failed at r = 0.3: KeyError" in refusal(force(lambda r: {}[0]), r=R)
    assert "not a number" in refusal(force(lambda r: None), r=R)
    assert built(potential={"V": _spoil}).resolved["potential"]["V"] == "<Python function _spoil>"


_ARITHMETIC = st.recursive(
    st.sampled_from(["r", "2.0", "0.5", "3.0"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(" ".join)
        | inner.map("-{}".format)
        | inner.map("({})".format)
    ),
    max_leaves=8,
)


@settings(max_examples=200)
@given(_ARITHMETIC)
def test_precedence_is_that_of_python(text):
    try:
        expected = eval(text, {"r": 1.7})
        parts = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.expr)]
        values = [eval(ast.unparse(part), {"r": 1.7}) for part in parts]
    except ArithmeticError:
        reject()
    # Only a formula with a part that is not a finite real number may be refused.
    assume(all(isinstance(value, float) and math.isfinite(value) for value in values))
    assert force(f"0*r + ({text})")(r=1.7) == pytest.approx(expected, rel=1e-9, abs=1e-12)


_PIECES = [*"r0159.,eEd+-*/^()[]<=> \n'\\_²ρ√", "exp(", "min(", "where(", "pi", "inf", "mi", "**", "1e308"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(_PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_a_function_or_a_clear_fault(text):
    try:
        forces, faults = built(potential={"V": text}).problem.V.values(), ()
    except DeckError as error:
        forces, faults = (), error.args
    assert all(fault.startswith("deck: potential.V: ") and fault.isprintable() for fault in faults)
    for V in forces:
        assert V(**dict.fromkeys(V.variables, R)).dtype == float


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("r + where(l == 1, 2*r, 0) + where(0 < l < 2, 0, mi*r)", {"r"}),
        ("where(l > 1, ss, r) * exp(-(l - 3)^2) / (1 + mi)", {"r", "mi"}),
        ("where(r < l, l, 2*l)", {"r"}),
        ("exp(l/1e20) - 1", set()),
        ("r*log(l - 1) + 1/(l - 1)", {"r"}),
    ],
)
def test_a_given_variable_leaves_the_same_values_and_only_the_branches_that_hold(text, left):
    whole, others = force(text), {"r": R, "mi": 2.0, "ss": 1.0}
    assert whole.given({"l": 1.0}).variables == left
    np.testing.assert_array_equal(whole.given({"l": 1.0})(**others), whole(l=1.0, **others))


@pytest.mark.parametrize(
    ("text", "linear"),
    [
        ("r^2 - C*exp(-r)/r", True),
        ("r*(1 + where(r < 2, r*C, 1) + C)", True),
        ("r + C*exp(-r/C)", False),
        ("r + r/C + C*r^2", False),
    ],
)
def test_the_differing_parts_have_the_difference_of_the_whole(text, linear):
    one, other = (force(text.replace("C", c)) for c in ("2", "2.5"))
    first, second = one.differing(other)
    assert one == force(text.replace("C", "2")) != replace(one, tree=other.tree)
    assert second(r=R) - first(r=R) == pytest.approx(other(r=R) - one(r=R), rel=1e-13)
    assert np.all(first(r=R) == 0) == linear
