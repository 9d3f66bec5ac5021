"""The live page of a run or a study. Nothing here writes to the folder, or takes its lock."""
