"""A stored campaign as tables, sentences and charts, and the files that hold them."""
