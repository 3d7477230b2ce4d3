"""Pictures of results: colours, one style, and reusable panels."""
