"""The self-test for a real module, its transcript, and the replay of one."""
