"""The statements of Isono's paper and the book's own findings, each with its check."""

from ...core.claims import Claims
from . import beyond, paper

CLAIMS = Claims("hepatitis-c").include(paper.CLAIMS, beyond.CLAIMS)
