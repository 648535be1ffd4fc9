"""Where a case may go. Each rule is one module, and `every.py` lists them."""
