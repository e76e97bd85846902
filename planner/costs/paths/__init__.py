"""The line that a leg follows: around no-fly zones, and over terrain."""
