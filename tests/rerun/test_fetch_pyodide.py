"""The files for the test of JupyterLite come from a stranger, so only official ones may pass."""

import hashlib
import json
import zipfile

import pytest

from tools.fetch_pyodide import take_packages, unpack_runtime


def take(folder, files):
    entry = {"file_name": "numpy.whl", "sha256": hashlib.sha256(b"official").hexdigest()}
    (folder / "pyodide-lock.json").write_text(json.dumps({"packages": {"numpy": entry}}))
    with zipfile.ZipFile(folder / "carrier.zip", "w") as carrier:
        for name, content in files.items():
            carrier.writestr(f"assets/{name}", content)
    return take_packages(folder / "carrier.zip", folder)


def test_only_files_in_the_lock_are_taken(tmp_path):
    files = {"numpy.whl": "official", "other.whl": "other", "pyodide-lock.json": "{}"}
    assert take(tmp_path, files) == ["numpy.whl"]
    assert (tmp_path / "numpy.whl").read_text() == "official"
    assert not (tmp_path / "other.whl").exists()


def test_an_altered_package_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"numpy\.whl does not have the SHA-256"):
        take(tmp_path, {"numpy.whl": "altered"})
    assert not (tmp_path / "numpy.whl").exists()


def test_an_altered_runtime_is_refused(tmp_path):
    (tmp_path / "pyodide.tgz").write_text("altered")
    with pytest.raises(ValueError, match="must have the SHA-256"):
        unpack_runtime(tmp_path / "pyodide.tgz", tmp_path)
