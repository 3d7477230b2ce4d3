"""A scan on disk: its arrays, its receipts and its lock, and how it is read."""
