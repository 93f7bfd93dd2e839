"""The kinds of ADC."""
