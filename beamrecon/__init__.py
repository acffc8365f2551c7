"""Rebuild a MIMO beam map from a few measured locations."""
