"""The values that every stage hands on: Survey, Site, Frame and BeamMap, with errors and limits."""
