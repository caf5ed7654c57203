"""The second-order approximations, from four moments."""
