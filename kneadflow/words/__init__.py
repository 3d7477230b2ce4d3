"""Words, and the numbers that are made of them. It knows nothing of integration or colours."""
