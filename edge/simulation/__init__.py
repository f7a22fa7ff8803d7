"""Simulated parts and a simulated camera."""
