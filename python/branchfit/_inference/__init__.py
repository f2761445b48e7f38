"""What follows from a maximum: intervals, the bootstrap, forecasts and checks."""
