"""One reader for each format of workbook. `sheets.py` makes the same rows of what they find."""
