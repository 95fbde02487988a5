"""Tell a device's start-up message from a line of column names."""

import re

from nlss_algo.readers.vocabulary import names_clock, split_unit

_SAID = re.compile(
    r"ok|ready|passed|failed|done|found|detected|(?:dis)?connected|complete[d]?|success\w*|hello|welcome|please|"
    r"boot\w*|start(?:ed|ing|up)|begin\w*|init(?:iali[sz]\w+)?|calibrat(?:ed|ing)|running|waiting|logging|"
    r"firmware|version|v\d+\.[\d.]+|test|demo|logger|monitor|rig|setup|is|the|and|with|bereit|gestartet",
    re.IGNORECASE,
)


def is_banner(line: str, cells: list[str]) -> bool:
    """Whether a line reads as a sentence. Names are set off from each other, and capitalized alike."""
    cells = [cell for cell in cells if cell]
    line = line.strip()
    if not cells or re.search(r"[\t;|]|,\S|\S {2,}\S", line) or line.startswith(("#", "%", '"')):
        return False
    if any(split_unit(cell)[1] for cell in cells) or (len(cells) > 1 and names_clock(cells[0])):
        return False
    words = re.findall(r"\w[\w.]*\w|\w", line)
    if line.endswith(("!", "...", "…")) or re.match(r"[-=*]{2}", line):
        return True
    if len(words) == len(cells) and any(map(_SAID.fullmatch, words)):
        return len(cells) == 1 or "," not in line or words[0].istitle()
    if len(words) > len(cells):
        return any(" " in cell and _SAID.fullmatch(cell.strip(". ").split(" ")[-1]) for cell in cells)
    lowered = all(word.isalpha() and word.islower() and len(word) > 1 for word in words[1:])
    return len(cells) > 1 and "," not in line and not line[0].islower() and lowered
