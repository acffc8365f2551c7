"""Pictures. Each function returns a Matplotlib figure, and none needs a display."""
