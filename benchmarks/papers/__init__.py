"""Our methods against the figures that their papers published."""
