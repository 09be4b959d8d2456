"""Where the repository and the site are, and what follows from that.

Both addresses are optional and come from the environment, so that a fork needs no edit:
BEYOND_R0_REPOSITORY, such as ``https://github.com/owner/name``, and BEYOND_R0_SITE.
"""

import os
import re
from urllib.parse import quote, urlsplit

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError

from beyond_r0 import __version__

WHEEL_NAME = f"beyond_r0-{__version__}-py3-none-any.whl"
WHEEL = f"lite/pypi/{WHEEL_NAME}"  # from the root of the site

# These addresses are written into HTML and into shell commands, so they hold no quote or space.
_ADDRESS = re.compile(r"https?://[\w.-]+(:\d+)?(/[\w.~%+-]+)*")


def _read(variable: str) -> str:
    address = os.environ.get(variable, "").strip().rstrip("/")
    if address and not _ADDRESS.fullmatch(address):
        raise ConfigError(
            f"{variable} must be a plain address that starts with https:// or http://, "
            f"got {address!r}"
        )
    return address


def repository() -> str:
    """The repository's web address with no final slash, or "" if the build was given none."""
    return _read("BEYOND_R0_REPOSITORY").removesuffix(".git")


def site() -> str:
    """The published site's address with no final slash, or "" if the build was given none."""
    return _read("BEYOND_R0_SITE")


def package() -> str:
    """What to hand to pip, or "" without an address. A bare name would ask PyPI, which lacks it."""
    if site():
        return f"{site()}/{WHEEL}"
    return f"git+{repository()}" if repository() else ""


def binder(path: str) -> str:
    """The address that opens a file of the repository on Binder."""
    parts = urlsplit(repository())
    if parts.netloc == "github.com":
        source = f"gh{parts.path}"
    else:
        source = f"git/{quote(repository(), safe='')}"
    return f"https://mybinder.org/v2/{source}/HEAD?urlpath=lab/tree/{path}"


def _configure(app: Sphinx, config: Config) -> None:
    if site():
        config.html_baseurl = f"{site()}/"
    clone = f"git clone {repository()} beyond-r0\ncd beyond-r0\n" if repository() else ""
    config.myst_substitutions = {
        **config.myst_substitutions,
        "install": f"```text\npip install {package() or WHEEL_NAME}\n```",
        "clone_and_lab": f"```text\n{clone}make lab\n```",
        "wheel": f'<a href="../{WHEEL}" download>{WHEEL_NAME}</a>',
    }


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _configure)
