"""Running a hub: opening it, and closing its rounds."""
