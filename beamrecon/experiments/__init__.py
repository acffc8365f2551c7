"""Trials, sweeps, cross-validation, and the paper's figures and claims."""
