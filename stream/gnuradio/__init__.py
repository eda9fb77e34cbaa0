"""GNU Radio's wire formats."""
