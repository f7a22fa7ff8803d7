"""The state machine and the journal of results."""
