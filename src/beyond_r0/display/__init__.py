"""How results are shown: the plot style, bifurcation diagrams and explorers."""
