"""Learning the antenna from the survey: where it faces, and each beam's direction and widths.

`misfit` says how well an array's direct path explains the survey. `row` fits one row of equal
beams in any order, and `panel` lets each have its own tilt and widths. `alignment` picks
between them, and weighs what the site states against what the survey shows.
"""
