"""Did a change help? Two results of one task, figure by figure, and a verdict for CI."""
