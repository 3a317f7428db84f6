"""Many runs of one scenario: drawing the cases, running them anywhere, and summing them up."""
