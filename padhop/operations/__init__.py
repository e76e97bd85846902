"""Running for a season: flying hours, the weather, docks and sensors, and an operator's orders and view."""
