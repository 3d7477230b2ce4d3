"""From an orbit to its word: symbol rules, the hot loop, and trust."""
