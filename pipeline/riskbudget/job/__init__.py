"""The whole job: the stages in order, their batches and workers, and replay."""
