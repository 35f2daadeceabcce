"""The backends that make draws and add them to tensors."""
