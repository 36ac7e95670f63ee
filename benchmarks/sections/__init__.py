"""One module for each part of the report, with a function `report(bench)` that measures and prints it."""
