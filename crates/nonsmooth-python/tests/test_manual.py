"""The examples in the README and the manual."""

# mypy: disable-error-code="import-untyped, import-not-found"

import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["README.md", "../../docs/python.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    if not (PACKAGE / page).exists():
        pytest.skip("the sdist has no manual")
    text = (PACKAGE / page).read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile(code, page, "exec"), names)  # noqa: S102
    assert names["result"].success
