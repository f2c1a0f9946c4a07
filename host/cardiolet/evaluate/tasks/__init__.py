"""What `cardiolet evaluate --task NAME` can score. Each module has `evaluate(request)`."""
