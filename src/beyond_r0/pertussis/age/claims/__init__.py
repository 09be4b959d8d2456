"""The statements of section 3 of Tsutsui's paper, and the chapter's findings on the age model."""

from ....core.claims import Claims
from . import findings, theorems, waning

CLAIMS = Claims("pertussis").include(theorems.CLAIMS, waning.CLAIMS, findings.CLAIMS)
