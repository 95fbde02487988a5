"""Judge a finished model.

`answer` decides between yes, with caution and no, from the error that `expected` estimates, and `causes` puts
the reason into words. `details` computes what the plots of the error show.
"""

from nlss_algo.diagnostics.residuals import fit_percent, format_percent

__all__ = ["fit_percent", "format_percent"]
