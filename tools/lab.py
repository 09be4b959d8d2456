"""Open the chapters in JupyterLab, without reading or changing the user's own Jupyter settings.

python tools/lab.py [options of jupyter lab, such as --no-browser or --port 9000]
"""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    state = Path(os.environ.get("BEYOND_R0_LAB", ROOT / "_build" / "lab"))
    os.environ.update(
        JUPYTER_CONFIG_PATH=str(ROOT / "binder" / "jupyter"),  # the settings that Binder gets too
        JUPYTER_CONFIG_DIR=str(state / "config"),
        JUPYTER_DATA_DIR=str(state / "data"),
        JUPYTER_RUNTIME_DIR=str(state / "runtime"),
        IPYTHONDIR=str(state / "ipython"),
    )
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow down small matrices

    from jupyterlab.labapp import LabApp  # it reads the environment as it is imported

    LabApp.launch_instance(
        [
            f"--ServerApp.root_dir={ROOT}",
            "--LabApp.default_url=/lab/tree/chapters",
            "--LabApp.extension_manager=readonly",
            *sys.argv[1:],
        ]
    )


if __name__ == "__main__":
    main()
