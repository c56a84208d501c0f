"""Problem files, result files, and other tools' formats."""
