"""Arrays in, arrays out: the kernel, K⁺, folding and F-SAFT."""
