"""Pull the examples out of the manual, so that tests run what readers see."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def blocks(page, language):
    """The fenced blocks of one language in a page, such as `blocks("docs/api.md", "sh")`."""
    text = (ROOT / page).read_text(encoding="utf-8")
    found = re.findall(rf"^```{language}\n(.*?)^```$", text, flags=re.DOTALL | re.MULTILINE)
    assert found, f"{page} has no {language} block"
    return found
