"""A study's config: its keys, where they come from, and their schemas."""
