"""A run's folder: its files, their formats, and reading them back."""
