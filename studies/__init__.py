"""Long simulation studies. Run one with `python -m studies NAME`."""
