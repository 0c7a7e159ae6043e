"""What the model families share: input, hypotheses, test results, summaries and saving."""
