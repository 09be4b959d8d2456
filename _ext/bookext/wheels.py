"""The wheels that the site carries: ours, and those that it needs beside Pyodide's packages.

The others are packed again from the installed, locked copies, so a build needs no network.
"""

from importlib.metadata import distribution, version
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder
from wheel.wheelfile import WheelFile

_PROJECT = Path(__file__).parents[2]
_COMPANIONS = ["ipywidgets", "tqdm"]
_THEIR_NEEDS = ["comm", "jupyterlab_widgets"]
_LEFT_BY_INSTALLERS = {"RECORD", "INSTALLER", "REQUESTED", "direct_url.json"}


def pins() -> list[str]:
    """Requirements that pick the site's copies, even where Pyodide has another."""
    return [f"{name}=={version(name)}" for name in _COMPANIONS]


def _repack(name: str, folder: Path) -> None:
    installed = distribution(name)
    with WheelFile(folder / f"{name}-{installed.version}-py3-none-any.whl", "w") as wheel:
        for file in sorted(installed.files or []):
            outside = file.parts[0] == ".."  # scripts and JupyterLab's own assets
            if not (outside or file.suffix == ".pyc" or file.name in _LEFT_BY_INSTALLERS):
                wheel.write(str(file.locate()), file.as_posix())


def collect(folder: Path) -> None:
    """Write all the wheels into a new folder."""
    folder.mkdir(parents=True)
    list(WheelBuilder(str(_PROJECT)).build(directory=str(folder), versions=["standard"]))
    for name in (*_COMPANIONS, *_THEIR_NEEDS):
        _repack(name, folder)
