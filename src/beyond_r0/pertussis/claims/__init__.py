"""The statements of Tsutsui's paper and the chapter's own findings, each with its check."""

from ...core.claims import Claims
from ..age.claims import CLAIMS as _BY_AGE
from . import beyond, existence, japan, stability

CLAIMS = Claims("pertussis").include(
    stability.CLAIMS, existence.CLAIMS, _BY_AGE, japan.CLAIMS, beyond.CLAIMS
)
