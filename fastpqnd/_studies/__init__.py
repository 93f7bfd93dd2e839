"""Ready-made studies: the paper's figures, and the race of all detectors."""
