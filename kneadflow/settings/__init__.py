"""The base of all settings, the values that they hold, and the reader of the YAML files that give them."""
