"""What runs on the industrial PC. Private: programs import `thermosaft`."""

__version__ = "0.2.1"
