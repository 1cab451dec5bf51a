"""Reading and writing users' files: bytes, text, tables, dates and safe replacement."""
