"""What can be read off a grid of words: first guesses, edges and plane saddles."""
