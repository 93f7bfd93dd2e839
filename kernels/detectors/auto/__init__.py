"""The detector that needs no choosing: quick message passing, or careful where that fails."""
