"""Simulated scenes, their true maps, and noisy surveys of them."""

from beamrecon.simulation.propagation import beam_gain, path_powers, true_map
from beamrecon.simulation.sampling import simulate
from beamrecon.simulation.scene import Scene

__all__ = ["Scene", "beam_gain", "path_powers", "simulate", "true_map"]
