"""What the user gave: checked, completed with defaults, and made ready for the engine."""
