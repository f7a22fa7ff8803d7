"""One module a command, and the only place that wires things together."""
