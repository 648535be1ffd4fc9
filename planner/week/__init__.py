"""One dated week: its rules, its plan, and the checker that holds the one to the other."""
