"""Words, and what is made of them."""
