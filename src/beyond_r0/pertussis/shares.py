"""The seven compartments that both of Tsutsui's models share."""

SHARES = ("s1", "i1", "r1", "s2", "i2", "r2", "v")
"""Their names, in the order of every vector of shares."""

INFECTIOUS = [SHARES.index("i1"), SHARES.index("i2")]

SHARE_MEANINGS = {
    "s1": "susceptible, never immune",
    "i1": "infectious for the first time",
    "r1": "immune after a first infection",
    "s2": "susceptible, once immune",
    "i2": "infectious, once immune",
    "r2": "immune after a later infection",
    "v": "immune by vaccination",
}
