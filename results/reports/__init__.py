"""Tables, figures and pages. Names that users chose stay plain text in every one of them."""
