"""The statements of Enatsu's paper and the chapter's own findings, each with its check."""

from ...core.claims import Claims
from . import boundary, delay, findings, stopping

CLAIMS = Claims("free-boundary").include(
    boundary.CLAIMS, stopping.CLAIMS, findings.CLAIMS, delay.CLAIMS
)
