"""Reads first guesses, edges and plane saddles off a grid of words."""
