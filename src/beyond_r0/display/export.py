"""Saving a figure with its data, so that no file is ever left half written."""

from __future__ import annotations

import io
import os
from pathlib import Path

from .plotted import as_csv
from .style import BookFigure

_PRINT_DPI = 300  # for the parts of a PDF that are pictures, such as a density


def export(figure: BookFigure, folder: Path, name: str) -> None:
    """Write ``name.csv``, ``name.png`` and ``name.pdf``, replacing any such files."""
    contents = {"csv": as_csv(figure).encode(), "png": figure.png()}
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", dpi=_PRINT_DPI, metadata={"CreationDate": None})
    for suffix, content in (contents | {"pdf": pdf.getvalue()}).items():
        _write_whole(folder / f"{name}.{suffix}", content)


def _write_whole(path: Path, content: bytes) -> None:
    """A rename happens wholly or not at all, so the file gets its name last."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
