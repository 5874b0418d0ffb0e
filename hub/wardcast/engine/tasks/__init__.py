"""Doing one task, wherever it runs."""
