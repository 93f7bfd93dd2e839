"""Answers that a search finds: the SNR that a link needs."""
