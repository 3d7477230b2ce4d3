"""The parser that turns the text of an expression into SymPy, without ever running it."""
