"""Drawing one frame."""
