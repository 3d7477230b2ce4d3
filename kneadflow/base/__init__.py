"""What every layer shares: errors, statuses, types, versions, registries, files and logging."""
