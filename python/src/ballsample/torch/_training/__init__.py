"""What the callbacks need beyond a block: when its noise is on, and an audit of the result."""
