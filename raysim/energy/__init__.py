"""From light to kilowatt-hours: devices, their circuits, and the system up to the meter."""
