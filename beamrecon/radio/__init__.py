"""Antennas and propagation: physics and geometry, with nothing fitted."""
