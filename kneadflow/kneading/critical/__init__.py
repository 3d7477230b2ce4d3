"""Words of the critical orbit: the start at the fold of a return map, and the symbols of its slope."""
