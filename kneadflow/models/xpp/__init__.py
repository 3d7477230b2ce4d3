"""The reader of XPPAUT's `.ode` files, which gives them the meaning that XPPAUT 6.11 does."""
