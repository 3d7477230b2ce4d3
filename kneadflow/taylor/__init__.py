"""The Taylor method: a tape of operations, its recurrences, step control, event roots and precisions."""
