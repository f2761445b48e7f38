"""One self-contained page about a sample."""
