"""Detection and channel estimation on users' own arrays."""
