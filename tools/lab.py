"""Open the chapters in JupyterLab, without reading or changing the user's own Jupyter settings.

python tools/lab.py [options of jupyter lab, such as --no-browser or --port 9000]
"""

import os
import shutil
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    state = ROOT / "_build" / "lab"
    shutil.copytree(ROOT / "binder" / "jupyter", state / "config", dirs_exist_ok=True)
    os.environ.update(
        JUPYTER_CONFIG_DIR=str(state / "config"),
        JUPYTER_DATA_DIR=str(state / "data"),
        JUPYTERLAB_SETTINGS_DIR=str(state / "settings"),
        JUPYTERLAB_WORKSPACES_DIR=str(state / "workspaces"),
        JUPYTER_RUNTIME_DIR=str(state / "runtime"),
        IPYTHONDIR=str(state / "ipython"),
    )
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow down small matrices

    from jupyterlab.labapp import LabApp  # it reads the environment as it is imported

    LabApp.launch_instance(
        [
            f"--ServerApp.root_dir={ROOT}",
            "--ServerApp.allow_root=True",  # as in a container; it stays local and needs its token
            "--LabApp.default_url=/lab/tree/chapters",
            *sys.argv[1:],
        ]
    )


if __name__ == "__main__":
    main()
