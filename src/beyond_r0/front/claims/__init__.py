"""The statements of Enatsu's paper and the chapter's own findings, each with its check."""

from ...core.claims import Claims
from . import delay, outcomes, propositions

CLAIMS = Claims("free-boundary").include(propositions.CLAIMS, outcomes.CLAIMS, delay.CLAIMS)
