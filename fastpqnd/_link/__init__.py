"""What is sent and received, and the drawing of frames."""
