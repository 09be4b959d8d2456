"""The statements of Sekine's paper and the chapter's own findings, each with its check."""

from ...core.claims import Claims
from . import existence, findings, stability, two_stages

CLAIMS = Claims("chagas").include(
    two_stages.CLAIMS, existence.CLAIMS, stability.CLAIMS, findings.CLAIMS
)
