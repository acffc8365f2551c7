"""Readers and writers of surveys, sites, points and maps."""
