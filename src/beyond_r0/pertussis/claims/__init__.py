"""The statements of Tsutsui's paper and the chapter's own findings, each with its check."""

from ...core.claims import Claims
from . import beyond, existence, japan, stability

CLAIMS = Claims("pertussis").include(
    stability.CLAIMS, existence.CLAIMS, japan.CLAIMS, beyond.CLAIMS
)
