"""From notebooks to the book and the course: execute, render, build, and hand out."""
