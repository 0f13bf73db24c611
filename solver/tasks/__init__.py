"""Tasks: work, such as breeding covers, that can run either in this process or on the islands."""
