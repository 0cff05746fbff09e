"""The order in which a sweep takes its points, and how long that takes."""
