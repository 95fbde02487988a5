"""A model's equations in plain text, for its files, its code and its report."""

from nlss_algo.model.model import Model
from nlss_algo.model.system import Form, Term

_RIDGE = "s = inner[j] . [z; 1]"
_UNITS = {
    Form.TANH: f"tanh(s), with {_RIDGE}",
    Form.HAT: f"max(0, 1 - |s|), with {_RIDGE}",
    Form.CUBIC: f"(max(0, 2 - |s|)^3 - 4 max(0, 1 - |s|)^3) / 6, with {_RIDGE}",
    Form.GAUSSIAN: "exp(-sum_k (r[k] (z[k] - m[k]))^2), with inner[j] = [m, r]",
    Form.MONOMIAL: "product_k z[k]^inner[j, k]",
    Form.CLIP: f"min(max(s, -1), 1), with {_RIDGE}",
}


def equations(model: Model) -> list[str]:
    """One line each, in ASCII. The symbols are the keys of the model file."""
    f, g = model.system.f, model.system.g
    return [
        "v_i(t)   = u_i(t - delays[i]) - input_offset[i], and 0 before the start",
        "x(t + 1) = A x(t) + B v(t) + a" + (" + f(z(t))" if f.units else ""),
        "y(t)     = C x(t) + D v(t) + c" + (" + g(z(t))" if g.units else ""),
        "x(0)     = rest_state",
        *([] if model.system.is_linear else ["z(t)     = [x(t); v(t)]"]),
        *_term("f", f),
        *_term("g", g),
    ]


def _term(name: str, term: Term) -> list[str]:
    if not term.units:
        return []
    return [
        f"{name}(z)     = weights h(z), the weighted sum of {term.units} unit{'s' * (term.units > 1)}",
        f"  h_j(z) = {_UNITS[term.form]}",
        *(
            [f"           but tanh(s) for the last {term.smooth}"]
            if term.form is Form.CLIP and term.smooth
            else []
        ),
    ]
