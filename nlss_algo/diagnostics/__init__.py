"""Judge a finished model.

`answer` decides between yes, with caution and no, from the error that `expected` estimates. `verdicts`
explains what limits the fit, from the figures in `evidence`.
"""

from nlss_algo.diagnostics.quality import Quality, assess, verdict_sentences
from nlss_algo.diagnostics.residuals import fit_percent, format_percent
from nlss_algo.diagnostics.verdicts import Finding, Verdict

__all__ = ["Finding", "Quality", "Verdict", "assess", "fit_percent", "format_percent", "verdict_sentences"]
