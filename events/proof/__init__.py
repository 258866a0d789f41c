"""The transparency-log standards: RFC 9162's Merkle tree, and C2SP's signed notes and checkpoints."""
