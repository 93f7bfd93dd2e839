"""What is counted and measured of a detector's output."""
