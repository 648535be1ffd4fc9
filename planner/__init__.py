"""What a plan is and how to find one."""
