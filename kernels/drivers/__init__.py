"""Many frames, under `prange`."""
