"""Where a mast stands, going by what was measured of its cells.

The powers, the beams' `bearings` and any `timing_advance` each give the odds of a position.
`search` joins them into a `posterior`, and `survey` says what follows for one cell's map.
"""
