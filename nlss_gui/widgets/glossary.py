"""Tooltips that explain the field's terms wherever a text uses them, from the glossary in the help."""

import html
import re
from functools import cache, lru_cache

from nlss_algo.base.resources import resource_path

_ROW = re.compile(r"^\| \*\*(.+?)\*\*(?: \((.+?)\))? \| (.+) \|$", re.MULTILINE)
_MOST = 4  # terms in one tooltip


def _spelling(name: str) -> str:
    """A word matches in any case. A symbol does not, as Ms is not ms."""
    return f"(?i:{re.escape(name)})" if len(name) > 2 else re.escape(name)


@cache
def _entries() -> list[tuple[re.Pattern[str], str]]:
    """A row of the glossary is `| **Term** (synonym, synonym) | Meaning |`."""
    entries = []
    for term, synonyms, meaning in _ROW.findall(resource_path("help/terminology.md").read_text("utf-8")):
        names = "|".join(_spelling(name) for name in (term, *synonyms.split(", ")) if name)
        pattern = re.compile(rf"(?<![\w-])(?<!steady )(?:{names})s?(?![\w-])")
        entries.append((pattern, f"<b>{html.escape(term)}</b>: {html.escape(meaning)}"))
    return entries


@lru_cache(2000)
def explanation(text: str, lead: str = "") -> str:
    """A tooltip with the plain text `lead`, and then the meaning of each term in the text."""
    text = re.sub(r"(?<!\w)'.*?'(?!\w)", "''", text)  # the user's own names are not terms
    found = [(match.start(), entry) for pattern, entry in _entries() if (match := pattern.search(text))]
    lines = [html.escape(lead)] * bool(lead) + [entry for _, entry in sorted(found)[:_MOST]]
    return f"<qt>{'<br>'.join(lines)}</qt>" if lines else ""
