"""What is told of a run: narration, traces, JUnit, and the manual's state diagrams."""
