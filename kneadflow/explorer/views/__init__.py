"""What is explored, and the state of one view of it."""
