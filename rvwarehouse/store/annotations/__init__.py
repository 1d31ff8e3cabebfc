"""Sources of annotations: load them, match them to the studies, and show them as views."""
