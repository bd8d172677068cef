"""The control laws of the schemes, one to a file."""
