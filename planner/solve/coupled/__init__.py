"""Weeks in which surgeons, equipment, beds or promised dates tie the sessions together.

`docs/resources-method.md` explains the method, and `method.py` is the way in.
"""
