"""The way from an orbit to its word: symbol rules, integration, verification and the tracing of single orbits."""
