"""Thin adapters between the station and the outside."""
