"""Whether a finding holds over the whole sample, and whether it rests on a few dates."""
