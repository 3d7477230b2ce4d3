"""Pictures of results: one style, reusable panels, and the figures made of them."""
