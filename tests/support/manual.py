"""The examples in the manual's page on Python."""

import re
from pathlib import Path

PYTHON_PAGE = Path(__file__).parents[2] / "docs" / "python.md"


def python_examples():
    """Those that are scripts, and the one that is for pytest."""
    blocks = re.findall(r"```python\n(.*?)```", PYTHON_PAGE.read_text(encoding="utf-8"), re.DOTALL)
    (tests,) = (block for block in blocks if "def test_" in block)
    return [block for block in blocks if block is not tests], tests
