"""Channel codes: the `code` setting, and the LDPC codes of 3GPP TS 38.212."""
