"""Writing maps and scores, each atomically."""
