"""What a model holds, where its tensors lie, and how to read and write them."""
