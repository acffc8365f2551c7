"""Antennas and propagation: geometry and physics that know nothing of surveys."""
