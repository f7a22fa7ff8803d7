"""A setting of the whole process that makes verdicts quicker."""

from __future__ import annotations


def keep_heap() -> None:
    """Stops the C library from giving a verdict's working arrays back to the system and faulting them in again.

    glibc does that only with blocks larger than any that it has seen freed. Elsewhere this does nothing.
    """
    import numpy as np

    np.empty(31 << 20, np.uint8)
