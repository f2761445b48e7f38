"""Text, HTML and JSON forms of results."""
