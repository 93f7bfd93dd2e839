"""The forms of the channel operator."""
