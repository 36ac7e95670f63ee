"""The formula language. Nothing here hands text to Python: a formula can only do arithmetic."""
