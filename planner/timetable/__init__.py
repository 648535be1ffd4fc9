"""One dated week of a theatre: its sessions, and the rules of its master schedule."""
