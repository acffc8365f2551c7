"""How good a map is: scores, cross-validation and sites whose whole map is known."""
