"""The integration that turns parameter values into words."""
