"""How an orbit starts, advances and ends, whatever is measured along it."""
