"""What is told of a run: traces, JUnit, and the manual's state diagrams."""
