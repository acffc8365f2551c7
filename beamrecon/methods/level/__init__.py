"""The power of one beam as a Gaussian process round its mast, whose position may be unsure.

`trend` has the path loss and the pattern, `warp` the receiver's floor, and `priors` what measured
cells have shown of those and of the shadowing. `evidence` says how well a position of the mast
fits, and `model` makes the map.
"""
