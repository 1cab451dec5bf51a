"""Running a plant: its ramps, a load that follows it, and forecasts."""
