"""Early exercise: a grid gives what it adds to the exact European results."""
