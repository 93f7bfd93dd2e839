"""How far soft symbols can be trusted: each is gain·(symbol + Gaussian error)."""
