"""The solvers of the age model. Each file builds on the ones before it in its row.

Steady states: `pieces` cuts age, `cohort` gives the map Φ, and `curve` solves Φ(c) = c.
Runs: `pieces`, then `collocation` for one piece, `step` for all pieces, and `march` through time.
"""
