"""Book a hospital's coming weeks, and change them without breaking word to patients."""
