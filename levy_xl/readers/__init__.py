"""What the tables of a desk mean: price histories, option chains, positions and market data."""
