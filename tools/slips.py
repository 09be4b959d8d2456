"""Plant each slip of slips.toml in a copy of the package, and see whether a claim then fails.

python -m tools.slips pertussis/age
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

TABLE = Path(__file__).with_suffix(".toml")
PACKAGE = Path(__file__).parents[1] / "src" / "beyond_r0"

# The claims are loaded outside the `try`, so a slip that cannot even be imported is not "caught".
FIRST_FAILURE = """
import importlib, sys
for claim in importlib.import_module(f"beyond_r0.{sys.argv[1]}.claims").CLAIMS.values():
    try:
        claim.verify()
    except Exception as error:
        print(f"{claim.anchor} ({type(error).__name__})")
        break
"""


class Slip(NamedTuple):
    file: str
    right: str
    wrong: str

    def planted(self) -> str:
        """The text of the file with the slip in it."""
        text = (PACKAGE / self.file).read_text(encoding="utf-8")
        if text.count(self.right) != 1:
            raise ValueError(f"{self.file} must contain {self.right!r} exactly once")
        return text.replace(self.right, self.wrong)


def slips() -> list[Slip]:
    table = tomllib.loads(TABLE.read_text(encoding="utf-8"))
    return [Slip(file, **row) for file, rows in table.items() for row in rows]


def caught_by(slip: Slip) -> str:
    """The first claim of the slip's paper that fails, or the empty string."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(PACKAGE, Path(folder, PACKAGE.name))
        (copy / slip.file).write_text(slip.planted(), encoding="utf-8")
        command = [sys.executable, "-c", FIRST_FAILURE, slip.file.split("/")[0]]
        environment = os.environ | {"PYTHONPATH": folder}
        return subprocess.check_output(command, env=environment, text=True).strip()


def main() -> int:
    parser = argparse.ArgumentParser(description="See whether the claims catch planted slips.")
    parser.add_argument("starts", nargs="*", default=[""], help="beginnings of the files' paths")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    chosen = [slip for slip in slips() if slip.file.startswith(tuple(options.starts))]
    if not chosen:
        parser.error("no slip lies in a file whose path starts so")
    caught = 0
    with ThreadPoolExecutor(options.jobs) as pool:
        for slip, claim in zip(chosen, pool.map(caught_by, chosen), strict=True):
            print(f"{slip.file}: {slip.wrong}\n    {claim or 'NOT CAUGHT'}", flush=True)
            caught += bool(claim)
    print(f"The claims catch {caught} of {len(chosen)} slips.")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
