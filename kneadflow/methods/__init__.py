"""What a kind of scan must provide, and how it is evaluated at points in memory."""
