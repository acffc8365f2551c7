"""Splines, tiles and Gaussian processes. Nothing here knows about radio."""
