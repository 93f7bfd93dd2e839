"""The channel operator, the ADCs, and the pass over the antennas that joins them."""
