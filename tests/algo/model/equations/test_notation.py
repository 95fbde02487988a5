"""Equations are read as people type them, and a mistake is pointed at."""

import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nlss_algo import NlssError
from nlss_algo.model.equations.graph import nodes_of, substitute
from nlss_algo.model.equations.parser import parse
from nlss_algo.model.equations.scheme import Scheme
from nlss_algo.model.equations.stepping import discretize
from nlss_algo.model.equations.syntax import EquationError

CHANNELS = ["Pump 1"], ["Level"]
AT = {"h": 0.4, "x": 0.4, "x'": -0.7, "a": 2.0, "b": 3.0, "lambda": 3.0, "e": 5.0, 0: 1.5}


def values(text):
    equations = parse(text, *CHANNELS)
    results = [*equations.slopes.values(), *equations.outputs]
    return substitute(results, {node: AT[node.key] for node in nodes_of(results) if not node.arguments})


@pytest.mark.parametrize(
    "text",
    [
        "# a tank\nh' = (a*Pump_1 - b*sqrt(h)) / h^2\nLevel = h\na > 0\n0 < b < 1",
        "dh/dt = (a*u1 - b*h**0.5)/h**2; y1 = h;",
        'd(h)/dt = (a·"Pump 1" − b·√h)/h²  % as a word processor has it\r\ny = h',
        "h^2 * h′ + b*SQRT(h) = a*Pump1\nlevel = h",
        "y1 = h(t)\nder(h) = (inflow - lambda*sqrt(h))/(h*h)\ninflow = a*u(t)",
        "d/dt h = (a*u1 - b*sqrt(|h|)) * h^-2  // a comment\ny1 = h\na, b >= 0\nb ~ 2e-3",
    ],
)
def test_every_spelling_of_a_tank_means_the_same(text):
    assert values(text) == pytest.approx([(2 * 1.5 - 3 * 0.4**0.5) / 0.16, 0.4])


@pytest.mark.parametrize(
    "line",
    ["x'' = (u1 - b*x')/a", "a*d2x/dt2 + b*dx/dt = u1", "u1 = a*x″ + b*x'", "d^2x/dt^2 = -(b*x' - u1)/a"],
)
def test_a_second_derivative_brings_its_own_state(line):
    assert values(line + "\ny1 = x") == pytest.approx([-0.7, (1.5 + 3 * 0.7) / 2, 0.4])


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-x^2", -0.16),
        ("2^-1*a", 1.0),
        ("a^b^0.5", 2 ** (3**0.5)),
        ("a/b/x", 2 / 3 / 0.4),
        ("e^(-x)", math.exp(-0.4)),
        ("e*x", 2.0),
        ("(-x)^3 + pi", math.pi - 0.064),
        ("sqrt(-x) + (-x)^a", 0.0),
        ("ln(a) + log10(b) + tan(x) + asin(x)", math.log(2) + math.log10(3) + math.tan(0.4) + math.asin(0.4)),
        ("acos(x) + sinh(x) + cosh(a)", math.acos(0.4) + math.sinh(0.4) + math.cosh(2)),
        ("if(x > 1, a, b) + (x <= 0.4) + step(-x)", 4.0),
        ("sat(b, a) + clip(x, 1, a) + dead_zone(b, a) + deadzone(x, 1, a)", 2 + 1 + 1 - 0.6),
        ("min(a, b, x) + max(a, b) + signed_power(-x, a)", 3.4 - 0.16),
    ],
)
def test_expressions_have_their_usual_value(expression, value):
    assert values(f"x' = u1\ny1 = x + 0*a + {expression}")[1] == pytest.approx(0.4 + value)


def test_bounds_guesses_and_comments_describe_a_constant():
    text = (
        "x' = (a*u1 - x)/b + c + d\ny1 = x\n2 > a > 1  # gain [K/W]\n0 < b\nb ~ 5\nc  # drift\nd = 1\nd > 0"
    )
    a, b, c = parse(text, *CHANNELS).unknowns
    assert (a.name, a.low, a.high, a.unit, a.meaning) == ("a", 1, 2, "K/W", "gain")
    assert (b.low, b.high, b.guess, c.low, c.meaning) == (0, math.inf, 5, -math.inf, "drift")


def test_a_name_that_the_text_describes_is_its_own_even_if_a_channel_has_it():
    assert [one.name for one in parse("x' = P*u1 - x\ny1 = x\nP > 0", ["P"], ["y"]).unknowns] == ["P"]
    assert parse("x' = P - x\ny1 = x", ["P"], ["y"]).unknowns == ()


@pytest.mark.parametrize(
    ("text", "line", "column", "words"),
    [
        ("y1 = h\nh' = (a*u1 - h", 2, 6, "never closed"),
        ("y1 = h\nh' = a*u1 - h)", 2, 14, "never opened"),
        ("y1 = h\nh' = 2u1 - h", 2, 7, "operator is missing"),
        ("y1 = h\nh' = Pump 1 - h", 2, 11, "double quotes"),
        ("y1 = h\nh' = u1 - sqr(h)", 2, 11, "Did you mean sqrt"),
        ("y1 = h\nh' = a(u1 - h)", 2, 6, "To multiply"),
        ("y1 = h\nh' = 0,5*u1", 2, 7, "with a point"),
        ("y1 = h\nh' = u1 -", 2, 10, "line ends"),
        ("y1 = h\nh' = u2", 2, 6, "1 input"),
        ("y1 = h\nh' = pump_1 - h", 2, 6, "write u1"),
        ("y1 = h\nh' = u1*sin(t)", 2, 13, "clock"),
        ("y1 = h\nh' = u1\nh' = 2", 3, 1, "also defined in line 2"),
        ("y1 = h\nh' = u1*a\na = b\nb = a", 4, 5, "circle"),
        ("y1 = h\nh' = u1*a\nA > 0", 3, 1, "in no equation"),
        ("y1 = h\nh' = u1*a\n1 < a < 0", 3, 5, "no value"),
        ("y1 = h\nh' = u1*a\na > 0\na ~ -1", 4, 1, "outside its bounds"),
        ("y1 = h\nh' = u1/0", 2, 9, "divides by 0"),
        ("y1 = h\nh' = u1*1e999", 2, 9, "too large"),
        ("y1 = h\nh' = u1'", 2, 6, "not known"),
        ("y1 = h\nh'^2 = u1", 2, 1, "cannot be solved"),
        ("y1 = h\nh' = min(u1)", 2, 6, "takes 2 to 8"),
        ("y1 = h\nh' = delay(u1, h)", 2, 6, "must be a constant"),
        ("y1 = h\nh' = u1 - delay(h, L)", 2, 11, "feedback loop"),
        ("y1 = h\nh' = " + "(" * 200 + "u1" + ")" * 200, 2, 46, "nested"),
    ],
)
def test_a_mistake_is_pointed_at(text, line, column, words):
    with pytest.raises(EquationError, match=words) as caught:
        parse(text, *CHANNELS)
    assert (caught.value.line, caught.value.column) == (line, column)
    assert str(caught.value).endswith("^")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no state"),
        ("h' = u1", "No line defines the output 'Level'"),
        ("h' = a - h\ny1 = h", "use no input"),
        ("h' = u1\ny1 = 2*u1", "reads a state"),
        ("#" * 20_001, "limit is 20,000"),
        ("y1 = x0\n" + "".join(f"x{k}' = x{k + 1}\n" for k in range(60)), "limit is 48 states"),
        ("y1 = h\nh' = a0\n" + "".join(f"a{k} = a{k + 1}\n" for k in range(900)), "each need the next"),
    ],
)
def test_a_text_that_makes_no_model_is_refused(text, words):
    with pytest.raises(NlssError, match=words):
        parse(text, *CHANNELS)


def test_the_text_is_never_executed(tmp_path):
    marker = tmp_path / "marker"
    with pytest.raises(EquationError):
        parse(f"y1 = h\nh' = u1 + open({str(marker)!r}, 'w').write('x')", *CHANNELS)
    assert not marker.exists()


ATOMS = st.sampled_from(
    ["h", "x", "h'", "x'", "x''", "u1", "y1", "a", "b", "k", "e", "0", "1", "-2.5", "h(0)"]
)
FORMS = "({}+{}) ({}-{}) {}*{} {}/{} {}^{} delay({},{}) backlash({},{}) ratelimit({},{}) friction({},{})"
FORMS += " sat({},{}) min({},{}) sqrt({}) ({}>{}) log({}) |{}| tan({}) asin({})"
EXPRESSIONS = st.recursive(
    ATOMS, lambda inner: st.builds(str.format, st.sampled_from(FORMS.split()), inner, inner), max_leaves=5
)
LINES = st.one_of(
    st.builds("{} {} {}".format, ATOMS | EXPRESSIONS, st.sampled_from([*"====<>~", ","]), EXPRESSIONS),
    st.builds("{} < {} < {}".format, EXPRESSIONS, ATOMS, EXPRESSIONS),
    st.text("hxu1 '=()^*-+.,;<~\"|#e²", max_size=12),
)


@settings(max_examples=150)
@given(EXPRESSIONS, EXPRESSIONS, st.lists(LINES, max_size=2))
def test_any_text_gives_a_step_or_a_clear_refusal(slope, output, lines):
    with suppress(NlssError):
        equations = parse("\n".join([f"h' = u1 + {slope}", f"y1 = h + {output}", *lines]), *CHANNELS)
        assert set(equations.slopes) <= set(discretize(equations, Scheme(0.1)).next)
