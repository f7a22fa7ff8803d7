"""From a profile and frames to a verdict."""
