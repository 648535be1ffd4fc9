"""Write a plan in each of its formats, and read it back."""
