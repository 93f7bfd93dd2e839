"""The normal law, QAM, random numbers, transforms and small solves."""
