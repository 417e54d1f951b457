"""Groups of approximate symmetries: their elements, and how they are found."""
