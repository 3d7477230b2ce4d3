"""What every layer shares: errors, statuses, types, numbers, settings, the YAML reader, progress and logging."""
