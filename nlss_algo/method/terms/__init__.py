"""The families of f_NL and g_NL. Each file here that defines `FAMILY` is one; list it below."""

from nlss_algo.base.errors import NlssError
from nlss_algo.method.terms import clip, elm, linear, lssvm, mlp, polynomial, rbf, spline, spline_linear, svr
from nlss_algo.method.terms.family import Family

FAMILIES = {
    module.FAMILY.name: module.FAMILY
    for module in (linear, mlp, clip, polynomial, rbf, elm, spline, spline_linear, svr, lssvm)
}


def family_named(name: str) -> Family:
    if name not in FAMILIES:
        raise NlssError(f"There is no family '{name}'. Choose one of {', '.join(FAMILIES)}.")
    return FAMILIES[name]
