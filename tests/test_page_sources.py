"""The formatters wrap what they can, but do not complain of a line that they cannot."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAX_LINE_LENGTH = 120


@pytest.mark.parametrize("pattern", ["templates/**/*.html", "static/**/*.js", "static/**/*.css"])
def test_no_line_of_a_template_script_or_stylesheet_is_too_long(pattern):
    ours = [path for path in ROOT.glob(pattern) if not path.is_relative_to(ROOT / "static" / "vendor")]
    too_long = [
        f"{path.relative_to(ROOT)}:{number}"
        for path in ours
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), start=1)
        if len(line) > MAX_LINE_LENGTH
    ]
    assert ours
    assert too_long == []
