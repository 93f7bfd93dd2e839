"""Estimating the channel from known symbols, a few antennas at a time."""
