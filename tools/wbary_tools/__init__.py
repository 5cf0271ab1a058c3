"""The Python behind the scripts in tools/."""
