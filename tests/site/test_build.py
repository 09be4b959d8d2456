"""The build's own promises, tried on a book of one page with the real configuration."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = """---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---
# A page

```{code-cell} ipython3
from beyond_r0.core.claims import Claim, Evidence, Support, Verdict
from source import ANSWER

Claim("p", "k", "K", "", Verdict.HOLDS, Support.BOOK, lambda _: Evidence(ANSWER > 0, "")).verify()
```

The answer is {eval}`ANSWER`.
"""


def test_a_rebuild_is_never_stale_and_a_failing_claim_fails_it_every_time(tmp_path):
    for name in "_config.yml", "references.bib", "CITATION.cff", "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, tmp_path)
    for name in "_ext", "_static":
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: chapters/index\n")
    (tmp_path / "chapters").mkdir()
    (tmp_path / "chapters/index.md").write_text(PAGE)

    def build(answer):
        (tmp_path / "chapters/source.py").write_text(f"ANSWER = {answer}")
        command = [Path(sys.executable).with_name("jupyter-book"), "build", tmp_path, "-W"]
        environment = os.environ | {"BEYOND_R0_PAGE": "index", "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.run(command, capture_output=True, text=True, env=environment)

    for answer in 987651, 987652:
        result = build(answer)
        assert result.returncode == 0, result.stdout + result.stderr
        assert str(answer) in (tmp_path / "_build/html/chapters/index.html").read_text("utf-8")
    for _ in range(2):
        result = build(-1)
        assert result.returncode != 0
        assert "the check contradicts the verdict" in result.stdout + result.stderr
