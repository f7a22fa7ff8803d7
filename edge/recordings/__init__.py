"""Frames from files: one reader a format, one Recording type."""
